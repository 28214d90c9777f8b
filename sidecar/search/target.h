/* What the user asks for, and where the search may look. */
#ifndef HT_SEARCH_TARGET_H
#define HT_SEARCH_TARGET_H

#include <stdbool.h>

typedef enum { HT_MAXIMIZE_QPS, HT_MAXIMIZE_RECALL } ht_objective;

/* A limit of 0 is not set. */
typedef struct {
    double min_recall, min_hard_recall;
    double min_qps, max_p95_ms, max_p99_ms;
    double max_build_s, max_index_bytes;
    ht_objective maximize;
    bool minimize_size; /* among kinds of index; one search still maximises */
    double confidence;  /* one-sided, of the bounds on recall and speed */
} ht_target;

typedef struct {
    int lo, hi; /* both included */
} ht_range;

/* M and efConstruction: the two dimensions of the search. */
typedef struct {
    int m, efc;
} ht_graph_params;

static inline bool ht_graph_equal(ht_graph_params a, ht_graph_params b) {
    return a.m == b.m && a.efc == b.efc;
}

typedef struct {
    ht_range m, efc, ef;
} ht_search_space;

#endif
