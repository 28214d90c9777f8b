/* Turns "answer this batch" into a probe: batches, threads, timing and scoring, the same for
 * every engine that searches real vectors. */
#ifndef HT_ENGINE_PROBER_H
#define HT_ENGINE_PROBER_H

#include "search/engine.h"
#include "workload/query_set.h"

/* The prober owns the arrays. Query i has found[i] results, from position i * k. */
typedef struct {
    int64_t *ids;
    float *scores; /* as ht_truth_score takes them */
    size_t *found;
    double seconds; /* without any wait for a retry */
    bool retried;
} ht_answers;

typedef struct {
    size_t batch, concurrency;
} ht_serving;

/* Makes probes of a sample segment speak for the whole collection. A field of 0 changes nothing. */
typedef struct {
    double miss_factor; /* multiplies the share of neighbours missed */
    double growth;      /* likewise, for the rows that were held out */
    size_t repeat;      /* a served request holds each query this often, once for each segment */
    double rows_factor; /* multiplies build time and index size */
} ht_scaling;

typedef struct {
    atomic_size_t sent, retried;
} ht_request_counts;

/* One request. `queries` are as stored. */
typedef struct {
    const void *queries;
    size_t count;
    int ef;
    ht_load load;
} ht_query_batch;

typedef struct {
    const ht_query_set *query_set;
    ht_serving serving;
    const ht_scaling *scaling; /* may be NULL */
    size_t max_batch;          /* the most queries that one request can hold */
    bool paced;                /* rests as long as it works when it runs a whole set */
    const ht_stop *stop;
    /* If not 0, answers are scored against a search at this ef that is sent right after them. The
     * exact neighbours go out of date while rows are being written. */
    int reference_ef;
    ht_request_counts *counts; /* may be NULL */
    /* Called from as many threads as the concurrency. */
    ht_code (*search)(const void *index, ht_query_batch batch, ht_answers *out, ht_error *err);
} ht_prober;

ht_code ht_prober_run(const ht_prober *prober, const void *index, const ht_probe_request *request,
                      ht_probe *out, ht_error *err);

/* The traits that follow from the query set alone. */
ht_engine_traits ht_prober_traits(const ht_prober *prober);

#endif
