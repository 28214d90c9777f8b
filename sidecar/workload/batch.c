#include "workload/batch.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "workload/kernels.h"

#define MAX_ROWS ((size_t)8192)
#define MAX_BYTES (8 * HT_MIB)
#define SLOTS (4 * MAX_ROWS)

ht_batch ht_batch_make(size_t dim) {
    size_t capacity = MAX_ROWS;
    while (capacity > 1 && capacity * dim * sizeof(float) > MAX_BYTES)
        capacity /= 2;
    return (ht_batch){
        .rows = {.values = ht_alloc(capacity, dim * sizeof(float)),
                 .dim = dim,
                 .capacity = capacity},
        .first_label = ht_alloc(capacity, sizeof(uint32_t)),
        .labels = ht_alloc(capacity, sizeof(ht_label)),
        .capacity = capacity,
        .hashes = ht_alloc(capacity, sizeof(uint64_t)),
        .slots = ht_alloc(SLOTS, sizeof(uint32_t)),
    };
}

static size_t find_or_append(ht_batch *batch, const float *row) {
    uint64_t hash = ht_kernel_hash(row, batch->rows.dim);
    size_t slot = hash % SLOTS, bytes = batch->rows.dim * sizeof *row;
    for (; batch->slots[slot]; slot = (slot + 1) % SLOTS) {
        size_t at = batch->slots[slot] - 1;
        const void *stored = ht_vectors_row(&batch->rows, at);
        if (batch->hashes[at] == hash && memcmp(stored, row, bytes) == 0)
            return at;
    }
    size_t at = batch->rows.count;
    ht_vectors_append(&batch->rows, row, 1);
    batch->slots[slot] = (uint32_t)at + 1;
    batch->hashes[at] = hash;
    batch->first_label[at] = HT_BATCH_END;
    return at;
}

bool ht_batch_add(ht_batch *batch, const float *row, int64_t id) {
    size_t at = find_or_append(batch, row);
    batch->labels[batch->label_count] = (ht_label){.id = id, .next = batch->first_label[at]};
    batch->first_label[at] = (uint32_t)batch->label_count++;
    return batch->label_count == batch->capacity;
}

void ht_batch_clear(ht_batch *batch) {
    batch->rows.count = batch->label_count = 0;
    memset(batch->slots, 0, SLOTS * sizeof *batch->slots);
}

void ht_batch_free(ht_batch *batch) {
    ht_vectors_free(&batch->rows);
    free(batch->first_label);
    free(batch->labels);
    free(batch->hashes);
    free(batch->slots);
}
