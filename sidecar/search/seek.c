#include "search/seek.h"

#include <math.h>

#include "common/memory.h"

#define MAX_STEP_FACTOR 4.0 /* a probe costs in proportion to its ef */
#define USUAL_SLOPE 1.0     /* of log misses and of log time, against log ef */
#define STALLED_STEPS 3

ht_seek ht_seek_start(ht_range range, int first_ef, double tolerance) {
    return (ht_seek){
        .next = HT_CLAMP(first_ef, range.lo, range.hi),
        .below = {range.lo - 1, NAN},
        .above = {range.hi + 1, NAN},
        .range = range,
        .tolerance = tolerance,
    };
}

static double slope_between(ht_seek_sample a, ht_seek_sample b) {
    return (b.value - a.value) / log((double)b.ef / a.ef);
}

static double extrapolate(const ht_seek *seek, ht_seek_sample from, bool downward) {
    double slope = seek->steps > 1 ? slope_between(seek->last, from) : USUAL_SLOPE;
    double step = slope > 0 ? fabs(from.value) / slope : INFINITY;
    /* The least step doubles, so that a curve that flattens out cannot hold the search. */
    double least = seek->steps > 2 ? ldexp(0.01, seek->steps - 2) : 0;
    step = fmin(fmax(step, fmax(least, seek->tolerance / 2)), log(MAX_STEP_FACTOR));
    return from.ef * exp(downward ? -step : step);
}

static double interpolate(const ht_seek *seek, ht_seek_sample latest) {
    double middle = sqrt((double)seek->below.ef * seek->above.ef);
    if (seek->same_side >= STALLED_STEPS)
        return middle;
    double secant = latest.ef * exp(-latest.value / slope_between(seek->last, latest));
    return secant >= seek->below.ef && secant <= seek->above.ef ? secant : middle;
}

void ht_seek_tell(ht_seek *seek, int ef, double value, bool above) {
    if (ef <= seek->below.ef || ef >= seek->above.ef)
        return;
    ht_seek_sample sample = {ef, value};
    ht_seek_sample *side = above ? &seek->above : &seek->below;
    bool was_bracketed = seek->below.ef >= seek->range.lo && seek->above.ef <= seek->range.hi;
    seek->same_side = was_bracketed && side->ef == seek->last.ef ? seek->same_side + 1 : 1;
    *side = sample;
    seek->steps++;

    bool bracketed = seek->below.ef >= seek->range.lo && seek->above.ef <= seek->range.hi;
    int gap = seek->above.ef - seek->below.ef;
    if (gap <= 1 || (bracketed && gap <= seek->tolerance * seek->above.ef)) {
        seek->next = 0;
    } else {
        double guess = bracketed ? interpolate(seek, sample) : extrapolate(seek, sample, above);
        seek->next = HT_CLAMP((int)ceil(guess), seek->below.ef + 1, seek->above.ef - 1);
    }
    seek->last = sample;
}
