/* Exact neighbours from one pass over the rows, and recall against them.
 * A row is named by a 64-bit id: its key, or the hash of a text key. Distances are smaller for
 * nearer rows: squared L2, minus the inner product, minus the cosine, Hamming, or Jaccard. */
#ifndef HT_WORKLOAD_TRUTH_H
#define HT_WORKLOAD_TRUTH_H

#include <stdint.h>

#include "workload/nearest.h"
#include "workload/vectors.h"

typedef struct ht_truth ht_truth;

/* `queries` must outlive the pass. Memory depends on the queries and k, never on the rows. */
ht_truth *ht_truth_new(const ht_vectors *queries, ht_metric metric, size_t k);
/* Takes any number of rows. Of rows that share an id only the nearest counts, as in Milvus. */
void ht_truth_add(ht_truth *truth, const float *rows, const int64_t *ids, size_t count);
void ht_truth_finish(ht_truth *truth); /* ends the pass; what follows needs it */
void ht_truth_free(ht_truth *truth);   /* accepts NULL */

/* The query's nearest rows, nearest first: k of them, or all if there are fewer. */
const ht_neighbour *ht_truth_neighbours(const ht_truth *truth, size_t query, size_t *count);

/* For saving a finished truth: the neighbours with their ties, at most ht_truth_room of them. */
const ht_neighbour *ht_truth_kept(const ht_truth *truth, size_t query, size_t *count);
size_t ht_truth_room(const ht_truth *truth);
/* Puts those back, in place of the pass. ht_truth_finish follows the last query. */
void ht_truth_restore(ht_truth *truth, size_t query, const ht_neighbour *rows, size_t count);

typedef struct {
    size_t hits, wanted; /* hits <= wanted, the count of ht_truth_neighbours */
} ht_hits;

/* Scores one answer. A row as near as the k-th neighbour, to within float32 rounding, is a hit;
 * a repeated id counts once. `scores` are Milvus's (larger is better for IP and COSINE), and are
 * only consulted where more rows tie than the truth keeps. Safe from several threads. */
ht_hits ht_truth_score(const ht_truth *truth, size_t query, const int64_t *ids, const float *scores,
                       size_t count);

/* The same, wanting only the `depth` nearest of the k, among all that were returned. */
ht_hits ht_truth_score_nearest(const ht_truth *truth, size_t query, size_t depth,
                               const int64_t *ids, const float *scores, size_t count);

/* Total hits over total wanted (1 if nothing is wanted), and its standard error over queries. */
void ht_recall_summarize(const ht_hits *hits, size_t count, double *recall, double *standard_error);

#endif
