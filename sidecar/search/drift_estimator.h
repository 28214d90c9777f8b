/* Follows the machine's speed through the timings of one index at one ef. */
#ifndef HT_SEARCH_DRIFT_ESTIMATOR_H
#define HT_SEARCH_DRIFT_ESTIMATOR_H

#include "search/timing.h"

#define HT_DRIFT_MODELS 8

/* A Kalman filter for one model of the drift: speed = level + offset, and the offset fades. */
typedef struct {
    double level, offset;
    double level_variance, offset_variance, covariance;
    double likelihood; /* a logarithm */
} ht_drift_filter;

/* Starts as {0}. Speeds are logarithms of QPS. */
typedef struct {
    int count;
    double first, first_margin; /* the caller's: the level and margin at which indexes compare */
    double first_s, latest_s;
    double turn_squares, turn_freedom;
    ht_drift_filter filters[HT_DRIFT_MODELS];
} ht_drift_estimator;

typedef struct {
    double level, se; /* of the long-run speed */
    bool steady;      /* the timings so far rule out drift */
} ht_long_run_speed;

void ht_drift_estimator_add(ht_drift_estimator *estimator, double now_s, const ht_timed *timed);
/* Both need a timing first. */
ht_long_run_speed ht_drift_estimator_long_run(const ht_drift_estimator *estimator);
double ht_drift_estimator_timing_se(const ht_drift_estimator *estimator,
                                    size_t turns); /* drift aside */

#endif
