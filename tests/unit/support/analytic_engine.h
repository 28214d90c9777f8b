/* An engine whose recall and speed follow formulas, on a simulated clock. It fails the test if
 * its caller breaks the engine's contract. */
#ifndef HT_TEST_ANALYTIC_ENGINE_H
#define HT_TEST_ANALYTIC_ENGINE_H

#include "common/random.h"
#include "search/search.h"

typedef struct {
    ht_engine base;

    /* How it behaves; 0 turns each off. */
    double request_ms;       /* added to each query under the serving load */
    double drift, jitter;    /* standard deviations of log speed: over a minute, and of one probe */
    double cold_factor;      /* an index's first probe is this many times slower */
    double confirm_misses;   /* the confirming queries miss this many times as much */
    ht_graph_params unlucky; /* this index's recall on the confirming queries stays under 0.9 */
    /* Multiplies the reach of an index, on which its recall depends; NULL leaves it alone. */
    double (*shape)(ht_graph_params params);
    double build_factor, build_overhead_s;
    double recall_cap, fixed_recall;
    int most_m;  /* a larger one is refused */
    int fail_at; /* the build or probe, counted from 1, that gives `failure` */
    ht_code failure;
    ht_random random;

    /* What it saw. */
    double now_s, offset, serving_s;
    int calls, builds, probes, whole_probes, abandoned_builds, alive, largest_ef;
} analytic_engine;

/* Exact recall, a steady clock, one load, and no queries to confirm on. */
analytic_engine analytic_exact(void);
/* Like a server: sampled recall, drift, two loads, and queries to confirm on. */
analytic_engine analytic_live(uint64_t seed);

/* The default ranges, with no budget. */
ht_search_plan analytic_plan(ht_target target);
ht_index *analytic_build(analytic_engine *engine, ht_graph_params params);
/* Releases the result and its index, and checks that no other index is left. */
void analytic_release(analytic_engine *engine, ht_search_result *result);

/* Each query misses in proportion to its difficulty, whose mean is 1. */
double analytic_difficulty(size_t query);

/* The noiseless figures. */
double analytic_recall(ht_graph_params params, int ef);
double analytic_shaped_recall(const analytic_engine *engine, ht_graph_params params, int ef);
double analytic_qps(ht_graph_params params, int ef);
double analytic_serving_qps(const analytic_engine *engine, ht_graph_params params, int ef);

#endif
