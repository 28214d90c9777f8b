#include "workload/synthetic.h"

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

#include "common/memory.h"
#include "workload/kernels.h"

/* Rows normalised before they were rounded to bfloat16 differ in length by less than this. */
#define SAME_LENGTH 0.005

void ht_synthetic_pick(ht_random *random, size_t count, size_t *rank_a, size_t *rank_b) {
    size_t used = HT_MIN(count, HT_SYNTHETIC_NEIGHBOURS), near = used / 2;
    *rank_a = ht_random_below(random, near);
    *rank_b = near + ht_random_below(random, used - near);
}

static double length_of(const float *row, size_t dim) {
    return sqrt(ht_kernel_dot(row, row, dim));
}

static double inverse(double length) {
    return length > 0 ? 1 / length : 0;
}

void ht_synthetic_query(const float *x, const float *a, const float *b, double step, size_t dim,
                        ht_vector_type type, ht_metric metric, float *out) {
    double length = length_of(x, dim), length_a = length_of(a, dim), length_b = length_of(b, dim);
    bool one_length =
        fmax(fabs(length_a - length), fabs(length_b - length)) <= SAME_LENGTH * length;
    double weight_a = step, weight_b = step, scale = 1;
    if (type != HT_BINARY && length > 0 && (metric == HT_COSINE || one_length)) {
        weight_a *= length * inverse(length_a);
        weight_b *= length * inverse(length_b);
        double squares = 0;
        for (size_t i = 0; i < dim; i++) {
            double value = x[i] + (a[i] * weight_a - b[i] * weight_b);
            squares += value * value;
        }
        if (squares > 0)
            scale = length / sqrt(squares);
        else
            weight_a = weight_b = 0; /* no direction is left, so x stays */
    }
    for (size_t i = 0; i < dim; i++) {
        double value = (x[i] + (a[i] * weight_a - b[i] * weight_b)) * scale;
        out[i] = (float)HT_CLAMP(value, -FLT_MAX, FLT_MAX);
    }
    void *stored = ht_alloc(ht_vector_bytes(type, dim), 1);
    ht_vectors_encode(type, out, 1, dim, stored);
    ht_vectors_decode(type, stored, 1, dim, out);
    free(stored);
}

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
