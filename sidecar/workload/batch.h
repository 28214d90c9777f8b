/* Rows gathered for sgemm. Identical rows are stored once, with all their ids, so that a heap of
 * duplicates costs each query one distance. */
#ifndef HT_WORKLOAD_BATCH_H
#define HT_WORKLOAD_BATCH_H

#include <stdbool.h>
#include <stdint.h>

#include "workload/vectors.h"

#define HT_BATCH_END UINT32_MAX

typedef struct {
    int64_t id;
    uint32_t next; /* another label of the same row, or HT_BATCH_END */
} ht_label;

typedef struct {
    ht_vectors rows;       /* distinct */
    uint32_t *first_label; /* of each row */
    ht_label *labels;
    size_t label_count, capacity;
    uint64_t *hashes;
    uint32_t *slots; /* a hash table of row numbers + 1 */
} ht_batch;

ht_batch ht_batch_make(size_t dim);
/* True when the batch has become full, and must be cleared before the next row. */
bool ht_batch_add(ht_batch *batch, const float *row, int64_t id);
void ht_batch_clear(ht_batch *batch);
void ht_batch_free(ht_batch *batch);

#endif
