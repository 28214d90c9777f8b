/* All that a strategy knows of the world: build an index, probe it, drop it, read a clock.
 * The implementations are in sidecar/engine. A figure that was not measured is NAN. */
#ifndef HT_SEARCH_ENGINE_H
#define HT_SEARCH_ENGINE_H

#include <stdbool.h>
#include <stddef.h>

#include "common/error.h"
#include "search/target.h"

/* A larger ef or efConstruction can exhaust a server's memory. */
#define HT_MAX_EF 65536
/* How many indexes may exist at once. */
#define HT_MAX_INDEXES 3

typedef struct ht_index ht_index; /* opaque: each engine casts its own struct */

typedef struct {
    double build_s, index_bytes;
    const char *build_s_source;     /* static: "metrics", "clock", "replay" */
    const char *index_bytes_source; /* static: "server", "formula", "measured", "replay" */
} ht_build;

typedef enum {
    HT_QUERIES_SEARCH,  /* steer the search */
    HT_QUERIES_CONFIRM, /* only check its answer */
} ht_query_role;

typedef enum {
    HT_LOAD_RANKING, /* large batches, so that the graph's work outweighs the request's */
    HT_LOAD_SERVING, /* the user's own batch and concurrency */
} ht_load;

typedef struct {
    int ef;
    ht_query_role set;
    ht_load load;
    /* 0 runs the whole set and gives recall too. Otherwise `count` queries from `first` on are
     * only timed; they wrap round the end of the set. */
    size_t first, count;
    double *query_recalls; /* if not NULL and the whole set runs: filled, one for each query */
    double *latencies_ms;  /* if not NULL: one for each query (its request's), where known */
} ht_probe_request;

typedef struct {
    double recall;
    double recall_se; /* the standard error of `recall` over the queries; 0 where it is exact */
    double qps, p50_ms, p95_ms, p99_ms;
    double hard_recall; /* only where the traits say so */
    double correction;  /* by which the misses of synthetic queries were multiplied; 0 means 1 */
} ht_probe;

typedef struct {
    int k;
    size_t queries[2]; /* by ht_query_role. With none to confirm on, the search's figures stand */
    bool exact_recall; /* recall needs no confidence margin */
    bool steady_clock; /* the machine's speed does not drift: a reference index adds nothing */
    bool one_load;     /* both kinds of ht_load are the same */
    bool gives_hard_recall; /* in ht_probe, in place of query_recalls */
    /* The user's own build of the same parameters misses `miss_factor` times as many neighbours
     * as ours (1 or more: it also holds the rows we held out), and builds differ among themselves
     * by the share `miss_spread` of their misses (one standard deviation). 0 means neither. */
    double miss_factor, miss_spread;
    /* Where the true neighbours are only estimated: the share of them that the estimate lacks,
     * which `recall` allows for and query_recalls do not, and how much larger that share may be at
     * the target's confidence. */
    double truth_missed, truth_margin;
    /* Queries in flight under HT_LOAD_SERVING: batch times concurrency. 0 means 1. */
    size_t serving_width;
    /* Queries in each of those requests. 0 if the engine does not fill latencies_ms. */
    size_t serving_batch;
} ht_engine_traits;

/* The first member of each implementation's struct. build and probe give HT_ECANCELLED or
 * HT_EBUDGET when they were cut short; indexes built earlier can still be probed after HT_EBUDGET.
 */
typedef struct ht_engine ht_engine;
struct ht_engine {
    ht_engine_traits traits;
    /* Gives up with HT_EBUDGET when now_s passes `deadline_s`, if the engine can.
     * On success the caller passes *index to drop(). */
    ht_code (*build)(ht_engine *self, ht_graph_params params, double deadline_s, ht_index **index,
                     ht_build *out, ht_error *err);
    ht_code (*probe)(ht_engine *self, ht_index *index, const ht_probe_request *request,
                     ht_probe *out, ht_error *err);
    void (*drop)(ht_engine *self, ht_index *index); /* accepts NULL */
    double (*now_s)(ht_engine *self);               /* since the job began; may be simulated */
    void (*free)(ht_engine *self);                  /* also removes whatever it left on a server */
};

#endif
