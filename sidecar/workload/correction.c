#include "workload/correction.h"

#include <math.h>
#include <stdbool.h>

#include "common/memory.h"

/* A coordinate that rises along the points. */
static double position_of(const ht_correction *correction, size_t point, bool by_ef) {
    return by_ef ? log(correction->points[point].ef) : -log(correction->points[point].missed);
}

/* Linear in the logarithms, and flat beyond the ends. */
static ht_miss_factor interpolate(const ht_correction *correction, double position, bool by_ef) {
    size_t above = 0;
    while (above + 1 < correction->count && position_of(correction, above, by_ef) < position)
        above++;
    size_t below = above ? above - 1 : 0;
    double from = position_of(correction, below, by_ef), to = position_of(correction, above, by_ef);
    double along = to > from ? HT_CLAMP((position - from) / (to - from), 0.0, 1.0) : 1;
    ht_miss_factor a = correction->points[below].unseen, b = correction->points[above].unseen;
    return (ht_miss_factor){a.factor * pow(b.factor / a.factor, along),
                            a.error + along * (b.error - a.error)};
}

/* A larger index misses more at the same ef, so two points of the sample's curve correspond to a
 * search on it: that of the same ef, and that of the same misses. On the data sets of
 * docs/measuring.md the truth lay nearer to their mean than to either. */
ht_miss_factor ht_correction_at(const ht_correction *correction, int ef, double missed) {
    if (correction->count == 0)
        return (ht_miss_factor){1, 0};
    ht_miss_factor same_ef = interpolate(correction, log(ef), true);
    ht_miss_factor same_misses = interpolate(correction, -log(fmax(missed, 1e-9)), false);
    double power = sqrt(same_ef.factor * same_misses.factor);
    return (ht_miss_factor){missed > 0 ? (1 - pow(1 - missed, power)) / missed : power,
                            (same_ef.error + same_misses.error) / 2};
}
