/* A one-sided lower confidence bound on recall:
 *
 *     lower = 1 - miss_factor (misses + sqrt(sampling^2 + rebuilding^2 + truth_margin^2))
 *
 * where misses = 1 - recall. `sampling` covers the choice of queries (see bound.c), and
 * rebuilding = z sqrt(2) miss_spread misses covers the difference between two builds. */
#ifndef HT_SEARCH_BOUND_H
#define HT_SEARCH_BOUND_H

#include "search/engine.h"

typedef struct {
    double confidence; /* at least 0.5, which asks for no margin */
    double z;          /* the margin, in standard deviations */
    bool exact;        /* the bound is the recall itself */
    int k;
    double miss_factor, miss_spread, truth_margin; /* as in ht_engine_traits */
} ht_bound;

/* A `confidence` of 0 means 0.95. */
ht_bound ht_bound_make(const ht_engine_traits *traits, double confidence);

/* How many independent hits and misses a probe is worth. Misses cluster in hard queries, so this
 * is usually fewer than queries * k, and never more. */
double ht_bound_observations(const ht_bound *bound, const ht_probe *probe, size_t queries);

/* Holds however the misses are spread over the queries, so it allows for queries that miss every
 * neighbour but are too rare to have been seen. */
double ht_bound_lower(const ht_bound *bound, double recall, double observations, size_t queries);

/* The fewest queries whose bound can reach `recall`, which takes a probe with no miss. */
double ht_bound_queries_needed(double recall, double confidence);

#endif
