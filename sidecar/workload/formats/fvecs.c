/* fvecs: each row is its dimension, as a little-endian int32, and then that many float32. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "workload/formats/format.h"

#define BLOCK_BYTES HT_MIB

static ht_code fvecs_open(ht_input *input, ht_error *err) {
    int32_t dim;
    HT_TRY(ht_input_read(input, 0, &dim, sizeof dim, err));
    HT_TRY(ht_input_set_dim(input, dim, err));
    input->state = ht_alloc(BLOCK_BYTES, 1);
    return HT_OK;
}

/* `bytes` is what the file has left from this row on. */
static ht_code check_row(const ht_input *input, size_t row, const char *stored, size_t bytes,
                         ht_error *err) {
    int32_t dim = (int32_t)input->dim;
    if (bytes >= sizeof dim)
        memcpy(&dim, stored, sizeof dim);
    if (dim != (int32_t)input->dim)
        return ht_fail(err, HT_EINPUT, "give every vector the same dimension",
                       "row %zu has %" PRId32 " dimensions, but row 0 has %zu", row, dim,
                       input->dim);
    if (bytes < sizeof dim + input->dim * sizeof(float))
        return ht_fail(err, HT_EINPUT, HT_HINT_DAMAGED, "the file is truncated in row %zu", row);
    return HT_OK;
}

static ht_code fvecs_read(ht_input *input, size_t first, float *rows, size_t max_rows,
                          size_t *count, ht_error *err) {
    char *block = input->state;
    size_t row_bytes = sizeof(int32_t) + input->dim * sizeof(float);
    uint64_t offset = (uint64_t)first * row_bytes;
    size_t wanted = HT_MIN(max_rows, BLOCK_BYTES / row_bytes) * row_bytes;
    size_t bytes = (size_t)HT_MIN(wanted, input->bytes - offset);
    HT_TRY(ht_input_read(input, offset, block, bytes, err));
    *count = 0;
    for (size_t at = 0; at < bytes; at += row_bytes, ++*count) {
        HT_TRY(check_row(input, first + *count, block + at, bytes - at, err));
        ht_vectors_decode(HT_FLOAT32, block + at + sizeof(int32_t), 1, input->dim,
                          rows + *count * input->dim);
    }
    return HT_OK;
}

const ht_vector_format ht_format_fvecs = {
    .extension = ".fvecs", .open = fvecs_open, .read = fvecs_read, .close = free};
