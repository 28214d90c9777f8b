/* Vectors in memory. All arithmetic is on float32 rows, whatever type they are stored in. */
#ifndef HT_WORKLOAD_VECTORS_H
#define HT_WORKLOAD_VECTORS_H

#include "common/vector_type.h"

#define HT_MAX_DIM 32768

/* Owns `values`: `count` rows of `dim`, end to end. Starts as {.dim = dim}. */
typedef struct {
    float *values;
    size_t count, dim, capacity;
} ht_vectors;

static inline float *ht_vectors_row(const ht_vectors *vectors, size_t row) {
    return vectors->values + row * vectors->dim;
}

void ht_vectors_append(ht_vectors *vectors, const float *rows, size_t count);
void ht_vectors_free(ht_vectors *vectors);

/* Between stored rows and floats. A binary row is `dim` zeros and ones, the highest bit of each
 * byte first. Encoding rounds to nearest and saturates; what was decoded encodes unchanged. */
void ht_vectors_decode(ht_vector_type type, const void *stored, size_t count, size_t dim,
                       float *out);
void ht_vectors_encode(ht_vector_type type, const float *rows, size_t count, size_t dim, void *out);

#endif
