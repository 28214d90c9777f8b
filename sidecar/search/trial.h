/* What is measured of one index. */
#ifndef HT_SEARCH_TRIAL_H
#define HT_SEARCH_TRIAL_H

#include "search/engine.h"

/* One index at one ef. */
typedef struct {
    int ef; /* 0: never probed */
    double recall, recall_lower, hard_recall;
    double qps, p50_ms, p95_ms, p99_ms; /* under the serving load */
    double ranking_qps; /* under the ranking load, at the speed the reference first showed */
    double hard_recall_lower;
    /* From a timing that decided a limit on latency, and otherwise all 0. */
    size_t requests;
    double p95_upper_ms, p99_upper_ms; /* 0 too if the requests were too few for that bound */
    bool too_few_requests;     /* to decide the limit, so it was held against the slowest of them */
    double qps_se, ranking_se; /* of the logarithms of those speeds; 0 if unknown */
    double correction;         /* as in ht_probe */
} ht_point;

typedef enum {
    HT_TRIAL_FEASIBLE,
    HT_TRIAL_MISSED,     /* no ef meets the target */
    HT_TRIAL_OVER_LIMIT, /* built, and too slow to build or too large */
    HT_TRIAL_PRUNED,     /* predicted to be so, and not built */
} ht_trial_state;

typedef struct {
    ht_graph_params params;
    ht_trial_state state;
    ht_build build;
    ht_point point;     /* the boundary, or the nearest miss */
    const char *broken; /* static: the option that it breaks, such as "min-recall"; or NULL */
    double finished_s;  /* on the engine's clock */
} ht_trial;

#endif
