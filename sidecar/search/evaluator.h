/* Measures an index at an ef, caches the figures, and checks them against the target with a
 * margin for their noise. */
#ifndef HT_SEARCH_EVALUATOR_H
#define HT_SEARCH_EVALUATOR_H

#include "search/bound.h"
#include "search/drift_estimator.h"
#include "search/judge.h"

/* Typical slopes of log time and of -log(1 - recall) against log ef; round values, not fits. */
#define HT_SPEED_SLOPE 0.75
#define HT_RECALL_SLOPE 1.2
#define HT_HARD_SHARE 0.2 /* of the queries */

typedef struct {
    ht_query_role set;
    ht_point point;
    double observations, hard_observations; /* as from ht_bound_observations */
    ht_speed cautious; /* the serving figures, worsened by their margin for noise */
    double speed_se;   /* of log QPS, relative to other indexes */
} ht_measurement;

typedef struct {
    bool hard;
    bool borderline; /* it ranks near the last of the hard ones, on either side */
} ht_query_grade;

/* An index under test and its measurements. Starts as {.index = ...}. */
typedef struct {
    ht_index *index;
    ht_measurement *measurements;
    size_t count, capacity;
    ht_query_grade *grades[2]; /* by ht_query_role; NULL until the hard queries are chosen */
} ht_test_index;

typedef struct {
    ht_engine *engine;
    const ht_target *target;
    ht_error *err;
    ht_bound bound;
    ht_query_role set;
    double timing_s;  /* for one timing */
    ht_arm reference; /* timed beside each index to cancel drift; its index may be NULL */
    ht_drift_estimator estimators[2]; /* by ht_load */
    /* While comparing, all indexes get the same margins and the reference's first speed.
     * Otherwise each gets its own margins and the reference's mean speed. */
    bool comparing;
    double common_observations; /* 0 until the caller fixes it */
    double common_hard_observations;
    bool deciding; /* set by ht_evaluator_decide */
    double deciding_until_s;
    int decisions; /* timings that could have passed a limit on latency */
    double speed_slope, recall_slope;
    double least_qps, most_qps; /* under the serving load; 0 until one is measured */
    int probes;
    double whole_probe_s; /* what the latest probe of a whole set took */
} ht_evaluator;

ht_evaluator ht_evaluator_make(ht_engine *engine, const ht_target *target, ht_error *err);
void ht_test_index_free(ht_test_index *tested); /* leaves `index` alone */

/* The cached figures at `ef` on the evaluator's query set; those not measured are NAN. The pointer
 * is valid until a call for the same index at another ef. */
ht_measurement *ht_evaluator_measurement(const ht_evaluator *eval, ht_test_index *tested, int ef);

/* These measure recall or speed at `ef`, unless it is cached. */
ht_code ht_evaluator_recall(ht_evaluator *eval, ht_test_index *tested, int ef);
ht_code ht_evaluator_speed(ht_evaluator *eval, ht_test_index *tested, int ef, ht_load load);

/* Makes later timings decisive for limits on latency: ht_evaluator_speed and ht_evaluator_pair
 * run until they have enough requests to bound the percentiles, or until `deadline_s`. All such
 * timings together keep the target's confidence. Clear `deciding` to end this. */
void ht_evaluator_decide(ht_evaluator *eval, double deadline_s);
/* The expected length of a decisive timing of an index that serves `qps`. */
double ht_evaluator_deciding_s(const ht_evaluator *eval, double timing_s, double qps);

/* Fills the serving figures at two values of ef afresh, timed in alternation. */
ht_code ht_evaluator_pair(ht_evaluator *eval, ht_test_index *tested, int first_ef, int second_ef);

/* The QPS at one ef over that at another. */
ht_code ht_evaluator_speed_ratio(ht_evaluator *eval, ht_test_index *tested, int first_ef,
                                 int second_ef, ht_load load, double *ratio);

/* The index into `estimators` for the serving load. */
ht_load ht_evaluator_serving_load(const ht_evaluator *eval);
/* Adds one timing of the reference to that estimator. */
ht_code ht_evaluator_time_reference(ht_evaluator *eval);

/* Each measures only if the target has such a limit. */
ht_code ht_evaluator_judge_recall(ht_evaluator *eval, ht_test_index *tested, int ef,
                                  ht_limit_check *out);
ht_code ht_evaluator_judge_speed(ht_evaluator *eval, ht_test_index *tested, int ef,
                                 ht_limit_check *out);

/* Judges the limits that bound the objective: recall when maximising QPS, else speed. */
ht_code ht_evaluator_judge_boundary(ht_evaluator *eval, ht_test_index *tested, int ef,
                                    ht_limit_check *out);
/* Judges recall and speed together. The recall is measured in any case. */
ht_code ht_evaluator_judge(ht_evaluator *eval, ht_test_index *tested, int ef, ht_limit_check *out);

/* Moves *ef either way to the best that ht_evaluator_judge_boundary passes; if none in `range`
 * does, to the end that comes nearest. */
ht_code ht_evaluator_find_boundary(ht_evaluator *eval, ht_test_index *tested, ht_range range,
                                   int *ef);

#endif
