#include "search/root_finder.h"

#include <math.h>

#include "common/memory.h"

/* These values are choices; none is fitted to data. */
#define MAX_STEP_FACTOR 4.0 /* a probe costs in proportion to its ef */
#define USUAL_SLOPE 1.0     /* of log misses and of log time, against log ef */
#define STALLED_STEPS 3

ht_root_finder ht_root_finder_start(ht_range range, int first_ef, double tolerance) {
    return (ht_root_finder){
        .next = HT_CLAMP(first_ef, range.lo, range.hi),
        .below = {range.lo - 1, NAN},
        .above = {range.hi + 1, NAN},
        .range = range,
        .tolerance = tolerance,
    };
}

static double slope_between(ht_root_sample a, ht_root_sample b) {
    return (b.value - a.value) / log((double)b.ef / a.ef);
}

static double extrapolate(const ht_root_finder *finder, ht_root_sample from, bool downward) {
    double slope = finder->steps > 1 ? slope_between(finder->last, from) : USUAL_SLOPE;
    double step = slope > 0 ? fabs(from.value) / slope : INFINITY;
    /* The least step doubles, so that a curve that flattens out cannot hold the search. */
    double least = finder->steps > 2 ? ldexp(0.01, finder->steps - 2) : 0;
    step = fmin(fmax(step, fmax(least, finder->tolerance / 2)), log(MAX_STEP_FACTOR));
    return from.ef * exp(downward ? -step : step);
}

static double interpolate(const ht_root_finder *finder, ht_root_sample latest) {
    double middle = sqrt((double)finder->below.ef * finder->above.ef);
    if (finder->same_side >= STALLED_STEPS)
        return middle;
    double secant = latest.ef * exp(-latest.value / slope_between(finder->last, latest));
    return secant >= finder->below.ef && secant <= finder->above.ef ? secant : middle;
}

void ht_root_finder_tell(ht_root_finder *finder, int ef, double value, bool above) {
    if (ef <= finder->below.ef || ef >= finder->above.ef)
        return;
    ht_root_sample sample = {ef, value};
    ht_root_sample *side = above ? &finder->above : &finder->below;
    bool was_bracketed =
        finder->below.ef >= finder->range.lo && finder->above.ef <= finder->range.hi;
    finder->same_side = was_bracketed && side->ef == finder->last.ef ? finder->same_side + 1 : 1;
    *side = sample;
    finder->steps++;

    bool bracketed = finder->below.ef >= finder->range.lo && finder->above.ef <= finder->range.hi;
    int gap = finder->above.ef - finder->below.ef;
    if (gap <= 1 || (bracketed && gap <= finder->tolerance * finder->above.ef)) {
        finder->next = 0;
    } else {
        double guess = bracketed ? interpolate(finder, sample) : extrapolate(finder, sample, above);
        finder->next = HT_CLAMP((int)ceil(guess), finder->below.ef + 1, finder->above.ef - 1);
    }
    finder->last = sample;
}
