/* Estimates the machine's long-run speed from repeated timings of the reference index.
 *
 *     log QPS(t)     = level + offset(t) + timing noise
 *     offset(t + dt) = a offset(t) + N(0, (1 - a^2) sd^2),  a = exp(-dt / 60 s)
 *
 * The size of the drift, sd, is unknown. So one Kalman filter runs for each of a few values, and
 * their levels are averaged with weights in proportion to their likelihoods. */
#ifndef HT_SEARCH_DRIFT_ESTIMATOR_H
#define HT_SEARCH_DRIFT_ESTIMATOR_H

#include "search/timing.h"

#define HT_DRIFT_MODELS 8

/* The Kalman filter for one value of sd. */
typedef struct {
    double level, offset;
    double level_variance, offset_variance, covariance;
    double likelihood; /* a logarithm */
} ht_drift_filter;

/* Starts as {0}. Speeds are logarithms of QPS. */
typedef struct {
    int count;
    double first, first_margin; /* set by the caller: the speed and margin for comparing trials */
    double first_s, latest_s;
    double turn_squares, turn_freedom; /* of the pooled variance between turns */
    ht_drift_filter filters[HT_DRIFT_MODELS];
} ht_drift_estimator;

typedef struct {
    double level, se; /* of the long-run speed */
    bool steady;      /* the timings so far rule out drift */
} ht_long_run_speed;

void ht_drift_estimator_add(ht_drift_estimator *estimator, double now_s, const ht_timed *timed);
/* This and the next need at least one timing. */
ht_long_run_speed ht_drift_estimator_long_run(const ht_drift_estimator *estimator);
/* The standard error of one timing of `turns` turns, without drift. */
double ht_drift_estimator_timing_se(const ht_drift_estimator *estimator, size_t turns);

#endif
