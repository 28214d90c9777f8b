/* What a search is given, and what it returns. */
#ifndef HT_SEARCH_PLAN_H
#define HT_SEARCH_PLAN_H

#include <stdint.h>

#include "search/overhead.h"
#include "search/trial.h"

/* Each callback may be NULL. */
typedef struct {
    void *context;
    void (*building)(void *context, ht_graph_params params);
    /* `best` is NULL while no trial is feasible. Both are only borrowed. */
    void (*finished)(void *context, const ht_trial *trial, const ht_trial *best);
    void (*confirming)(void *context, ht_graph_params params);
} ht_search_observer;

typedef enum { HT_STRATEGY_CHAT, HT_STRATEGY_GUIDED } ht_strategy;

enum { HT_HARDNESS_EFFORT, HT_HARDNESS_STEINER };

/* Parts of the method that can be switched off, to measure what they are worth. */
enum {
    HT_WITHOUT_EF_NARROWING = 1U << 0U,
    HT_WITHOUT_EFC_NARROWING = 1U << 1U,
    HT_WITHOUT_PRUNING = 1U << 2U,
};

/* A finished search for the same target, before the data changed. It guides the new search, and
 * none of its figures is reported. */
typedef struct {
    const ht_trial *trials;
    size_t count;
    const ht_trial *answer; /* a feasible one of them, within the space; NULL for a fresh search */
    bool complete;          /* no budget cut it short */
    double tolerance;       /* the share of the objective whose loss is worth no further build */
} ht_warm_start;

/* An index that the caller has built, and will drop. */
typedef struct {
    ht_index *index;        /* may be NULL */
    ht_graph_params params; /* 0 unless a trial of those parameters would be the same index */
    ht_build build;
    double building_s; /* on the engine's clock */
} ht_prebuilt;

typedef struct {
    ht_strategy strategy;
    ht_target target;
    ht_search_space space;
    double budget_s; /* on the engine's clock, confirming included */
    double timing_s; /* of each final measurement of speed; 0 means 2 */
    uint64_t seed;
    unsigned ablations; /* HT_WITHOUT_ flags */
    /* Steiner-hardness of each query, by ht_query_role: higher is harder, and NAN for a query
     * outside its sample. Where it is NULL, hardness is the measured effort. */
    const double *hardness[2];
    /* The finished trials of a killed run of the same job, in order. */
    const ht_trial *resumed;
    size_t resumed_count;
    ht_warm_start warm_start;
    /* Today's index on the copy. It is the reference for speed, and is judged as the answer is. */
    ht_prebuilt baseline;
    /* The target's limits on speed, and the result's speeds under the serving load, include it. */
    ht_overhead overhead;
    const char *plateau_remedy; /* a clause to advise if recall levels off; may be NULL */
    ht_search_observer observer;
} ht_search_plan;

typedef enum {
    HT_STOPPED_CONVERGED,
    HT_STOPPED_BUDGET,
    HT_STOPPED_INTERRUPTED,
    HT_STOPPED_PLATEAU,          /* further builds would come no nearer to the target */
    HT_STOPPED_EF_HAS_NO_EFFECT, /* the server gives the same answers at every ef */
    HT_STOPPED_UNCHANGED,        /* the earlier answer, built again, is as good as it was */
} ht_stopped;

/* How the hardest queries were chosen. */
typedef struct {
    const char *measure; /* static: "effort" or "steiner"; NULL if none were */
    /* Between the two measures, else NAN: Spearman's correlation, and the share of the hardest
     * fifth that they have in common. */
    double agreement, overlap;
} ht_hardness;

typedef struct {
    ht_stopped stopped;
    bool feasible;
    bool confirmed; /* on the unseen queries; otherwise the figures are the search's own */
    /* The winner, or else the nearest miss. params.m is 0 when no trial finished. */
    ht_trial answer;
    ht_index *index;   /* the answer's index if it still exists: the caller drops it */
    ht_point baseline; /* at its boundary, if that meets the limits on recall and speed */
    bool baseline_feasible;
    char reason[384]; /* why nothing is feasible, and what would work */
    ht_trial *trials;
    size_t trial_count;
    int builds, probes, pruned;
    ht_trial smallest, quickest_built; /* of the feasible trials; params.m is 0 without one */
    double least_qps, most_qps;        /* seen under the serving load; 0 if none was */
    ht_hardness hardness;
    const char *sentinel; /* static: "held" or "reopened"; NULL if none was built */
    char refusal[256];    /* why the engine would not take an index with a larger M; or "" */
} ht_search_result;

#endif
