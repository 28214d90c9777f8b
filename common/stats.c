#include "common/stats.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"

#define MAX_FRACTION_TERMS 10000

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

double *ht_sorted(const double *values, size_t count) {
    double *sorted = ht_duplicate(values, count, sizeof *values);
    qsort(sorted, count, sizeof *sorted, ascending);
    return sorted;
}

double ht_quantile(const double *values, size_t count, double share) {
    if (count == 0)
        return NAN;
    double *sorted = ht_sorted(values, count);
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

/* The continued fraction of the incomplete beta function (DLMF 8.17.22), by Lentz's method. */
static double beta_fraction(double x, double a, double b) {
    double value = 1, numerators = 1, denominators = 0;
    for (int term = 1; term < MAX_FRACTION_TERMS; term++) {
        double m = floor(term / 2.0);
        double d =
            x * (term % 2 ? -(a + m) * (a + b + m) : m * (b - m)) / ((a + term - 1) * (a + term));
        denominators = 1 / (1 + d * denominators);
        numerators = 1 + d / numerators;
        value *= numerators * denominators;
        if (fabs(numerators * denominators - 1) < 1e-12)
            break;
    }
    return 1 / value;
}

double ht_binomial_cdf(double events, double trials, double share) {
    if (events >= trials || share <= 0)
        return 1;
    if (share >= 1)
        return 0;
    double a = events + 1, b = trials - events;
    double density =
        exp(lgamma(a + b) - lgamma(a) - lgamma(b) + a * log(share) + b * log1p(-share));
    /* The fraction converges quickly only below the mean. */
    return share < (a + 1) / (a + b + 2) ? 1 - density * beta_fraction(share, a, b) / a
                                         : density * beta_fraction(1 - share, b, a) / b;
}

double ht_binomial_upper(double events, double trials, double confidence) {
    double lo = events / trials, hi = 1;
    for (int step = 0; step < 36; step++) {
        double middle = (lo + hi) / 2;
        *(ht_binomial_cdf(events, trials, middle) > 1 - confidence ? &lo : &hi) = middle;
    }
    return hi;
}
