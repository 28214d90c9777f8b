/* Queries with their true answers: what an index is probed with. */
#ifndef HT_WORKLOAD_QUERY_SET_H
#define HT_WORKLOAD_QUERY_SET_H

#include "common/clock.h"
#include "workload/corpus.h"
#include "workload/synthetic.h"

typedef struct {
    size_t first, count;
} ht_span;

/* Must not move once opened. */
typedef struct {
    ht_vector_space space;
    size_t k;
    ht_vectors queries; /* rounded to the space's type */
    void *stored;       /* the same, as a server takes them */
    ht_truth *truth;
    ht_span search, confirm; /* `confirm` may be empty */
    ht_span synthetic;       /* the queries whose misses `correction` multiplies */
    ht_correction correction;
    size_t depth; /* how many of the k nearest count; all, except on a sample */
    double
        truth_recall; /* the share of the true neighbours that `truth` holds: 1 unless estimated */
    double truth_margin; /* how much less that share may be, at the target's confidence */
} ht_query_set;

/* Whether every row is equally near, as to a zero vector under COSINE, so that any answer is
 * right. */
bool ht_query_is_void(const float *query, ht_vector_space space);

/* Copies `count` queries, all of which form the search set. */
void ht_query_set_open(ht_query_set *query_set, ht_vector_space space, const float *queries,
                       size_t count, size_t k);
/* Shows the truth some rows as stored. ht_truth_finish follows the last of them. */
void ht_query_set_add_rows(ht_query_set *query_set, const void *stored, const int64_t *ids,
                           size_t count);
/* Finds the true answers among a corpus's matching rows, and finishes the truth. */
ht_code ht_query_set_solve(ht_query_set *query_set, const ht_corpus *corpus, const ht_stop *stop,
                           ht_error *err);
/* How many queries have a copy of themselves among their true answers, once those are found. */
size_t ht_query_set_count_stored(const ht_query_set *query_set);
void ht_query_set_close(ht_query_set *query_set); /* accepts {0} */

#endif
