#include "common/stats.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"

double ht_mean(const double *values, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i];
    return count ? sum / (double)count : NAN;
}

double ht_standard_deviation(const double *values, size_t count) {
    if (count < 2)
        return 0;
    double mean = ht_mean(values, count), squares = 0;
    for (size_t i = 0; i < count; i++)
        squares += (values[i] - mean) * (values[i] - mean);
    return sqrt(squares / (double)(count - 1));
}

static int ascending(const void *left, const void *right) {
    double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

double ht_quantile(const double *values, size_t count, double share) {
    if (count == 0)
        return NAN;
    double *sorted = ht_duplicate(values, count, sizeof *values);
    qsort(sorted, count, sizeof *sorted, ascending);
    double position = share * (double)(count - 1);
    size_t below = (size_t)position, above = HT_MIN(below + 1, count - 1);
    double value = sorted[below], fraction = position - (double)below;
    if (fraction > 0 && isfinite(value)) /* else an infinite value would give NAN */
        value += fraction * (sorted[above] - value);
    free(sorted);
    return value;
}

double ht_normal_cdf(double z) {
    return erfc(-z / sqrt(2)) / 2;
}

double ht_normal_quantile(double probability) {
    double lo = -10, hi = 10;
    for (int step = 0; step < 60; step++) {
        double middle = (lo + hi) / 2;
        *(ht_normal_cdf(middle) < probability ? &lo : &hi) = middle;
    }
    return fabs(hi) < 1e-12 ? 0 : hi;
}
