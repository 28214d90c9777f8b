/* Follows the machine's speed through the timings of one index at one ef. */
#ifndef HT_SEARCH_PACE_H
#define HT_SEARCH_PACE_H

#include "search/timing.h"

#define HT_PACE_THEORIES 32

/* A Kalman filter for one theory of the drift: speed = level + mood, and the mood fades. */
typedef struct {
    double level, mood;
    double level_variance, mood_variance, covariance;
    double likelihood; /* a logarithm */
} ht_pace_filter;

/* Starts as {0}. Speeds are logarithms of QPS. */
typedef struct {
    int count;
    double first, first_margin; /* the caller's: the level and margin at which indexes compare */
    double first_s, latest_s;
    double turn_squares, turn_freedom;
    ht_pace_filter filters[HT_PACE_THEORIES];
} ht_pace;

typedef struct {
    double level, se; /* of the long-run speed */
    bool steady;      /* the timings so far rule out drift */
} ht_pace_estimate;

void ht_pace_add(ht_pace *pace, double now_s, const ht_timed *timed);
/* Both need a timing first. */
ht_pace_estimate ht_pace_estimated(const ht_pace *pace);
double ht_pace_timing_se(const ht_pace *pace, size_t turns); /* drift aside */

#endif
