/* Small statistics. */
#ifndef HT_COMMON_STATS_H
#define HT_COMMON_STATS_H

#include <stddef.h>

double ht_mean(const double *values, size_t count);               /* NAN when empty */
double ht_standard_deviation(const double *values, size_t count); /* 0 under two values */
double *ht_sorted(const double *values, size_t count); /* an ascending copy; the caller frees it */
/* Interpolates between order statistics, as numpy does. NAN when empty. */
double ht_quantile(const double *values, size_t count, double share);

double ht_normal_cdf(double z);
double ht_normal_quantile(double probability); /* for a probability in (0, 1) */

/* The chance of at most `events` in `trials` that each give one with the chance `share`, and
 * Clopper and Pearson's one-sided upper bound on that share. Counts may be fractions. */
double ht_binomial_cdf(double events, double trials, double share);
double ht_binomial_upper(double events, double trials, double confidence);

#endif
