/* The queries of a job: real ones where there are any, else made from the rows. */
#ifndef HT_SOURCE_QUERIES_H
#define HT_SOURCE_QUERIES_H

#include "source/source.h"

/* The fewest held-out rows that are worth measuring on their own. */
#define HT_ENOUGH_HELD_OUT 300

typedef struct {
    /* Real queries in a random order; or rows held out of the trials, then synthetic queries. */
    ht_vectors vectors;
    const char *origin; /* of real queries: "file" or "collection"; else NULL */
    size_t held_out;
    int64_t *held_ids; /* sorted */
    size_t zeros;      /* real queries that were left out for having no neighbours */
    /* Of the synthetic queries: on the index in service, and on a typical trial. */
    ht_correction live_correction, trial_correction;
    bool capped; /* ht_queries_most made them fewer */
} ht_queries;

/* The most queries that a job holds: memory and time grow with their product with k and `dim`. */
size_t ht_queries_most(const ht_run *run, size_t dim);

/* Reads --queries or --query-collection, if either is given. `source` is NULL for a data file. */
ht_code ht_queries_load(const ht_run *run, const ht_source *source, ht_vector_space space,
                        ht_queries *queries, ht_error *err);
/* Sets the reader's fields for a query collection: the namesake of the source's, or its only one.
 */
ht_code ht_queries_pick_field(const ht_milvus_collection *collection, const char *source_field,
                              ht_milvus_reader *reader, ht_error *err);
void ht_queries_free(ht_queries *queries); /* accepts {0} */

bool ht_queries_hold_out(const ht_queries *queries, int64_t id);
void ht_queries_sort_held(ht_queries *queries);

/* Those that the index in service may be probed with: all but the held-out rows, which it holds. */
ht_span ht_queries_for_live(const ht_queries *queries);
/* Whether trials that want `count` queries can do without synthetic ones. Those would favour some
 * values of M over others, which one correction cannot undo. */
bool ht_held_out_suffices(size_t held_out, size_t count);
/* Two sets apart, of up to `count` each. Held-out rows go to `confirm` first. */
void ht_queries_split(const ht_queries *queries, size_t count, ht_span *search, ht_span *confirm);
/* "file", "collection", "held-out", "synthetic" or "held-out+synthetic". */
const char *ht_queries_source(const ht_queries *queries, ht_span span);
/* Opens a query set on the queries of `span`, in which `correction` applies to the synthetic ones.
 */
void ht_queries_open_set(const ht_queries *queries, ht_span span, ht_vector_space space, size_t k,
                         const ht_correction *correction, ht_query_set *query_set);

/* Says what figures that rest on these queries are worth. */
void ht_queries_warn(ht_run *run, const ht_queries *queries);
/* Once `query_set` has their true answers: warns if many real queries are only stored rows. */
void ht_queries_warn_of_stored(ht_run *run, const ht_queries *queries,
                               const ht_query_set *query_set);

#endif
