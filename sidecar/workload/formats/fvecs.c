/* fvecs and bvecs: each row is its dimension, as an int32, and then that many float32 or bytes. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "workload/formats/format.h"

#define BLOCK_BYTES HT_MIB

static ht_code vecs_open(ht_input *input, ht_error *err) {
    int32_t dim;
    HT_TRY(ht_input_read(input, 0, &dim, sizeof dim, err));
    HT_TRY(ht_input_set_dim(input, dim, err));
    input->state = ht_alloc(BLOCK_BYTES, 1);
    return HT_OK;
}

/* `bytes` is what the file has left from this row on. */
static ht_code check_row(const ht_input *input, size_t row, const char *stored, size_t bytes,
                         size_t row_bytes, ht_error *err) {
    int32_t dim = (int32_t)input->dim;
    if (bytes >= sizeof dim)
        memcpy(&dim, stored, sizeof dim);
    if (dim != (int32_t)input->dim)
        return ht_fail(err, HT_EINPUT, HT_HINT_RAGGED,
                       "row %zu has %" PRId32 " dimensions, but row 0 has %zu", row, dim,
                       input->dim);
    if (bytes < row_bytes)
        return ht_fail(err, HT_EINPUT, HT_HINT_DAMAGED, "the file is truncated in row %zu", row);
    return HT_OK;
}

static ht_code vecs_read(ht_input *input, ht_number_type type, size_t first, float *rows,
                         size_t max_rows, size_t *count, ht_error *err) {
    char *block = input->state;
    size_t row_bytes = sizeof(int32_t) + input->dim * type.bytes;
    uint64_t offset = (uint64_t)first * row_bytes;
    size_t wanted = HT_MIN(max_rows, BLOCK_BYTES / row_bytes) * row_bytes;
    size_t bytes = (size_t)HT_MIN(wanted, input->bytes - offset);
    HT_TRY(ht_input_read(input, offset, block, bytes, err));
    *count = 0;
    for (size_t at = 0; at < bytes; at += row_bytes, ++*count) {
        HT_TRY(check_row(input, first + *count, block + at, bytes - at, row_bytes, err));
        ht_numbers_decode(type, block + at + sizeof(int32_t), input->dim,
                          rows + *count * input->dim, 1);
    }
    return HT_OK;
}

static bool vecs_fit(const ht_input *input, size_t number_bytes) {
    ht_error ignored;
    uint32_t dim, again;
    if (ht_input_read(input, 0, &dim, sizeof dim, &ignored) != HT_OK || !dim || dim > HT_MAX_DIM)
        return false;
    uint64_t row_bytes = sizeof dim + dim * number_bytes, rows = input->bytes / row_bytes;
    if (input->bytes % row_bytes)
        return false;
    for (uint64_t row = 1; row < HT_MIN(rows, 8); row++)
        if (ht_input_read(input, row * row_bytes, &again, sizeof again, &ignored) != HT_OK ||
            again != dim)
            return false;
    return true;
}

static bool fvecs_fits(const ht_input *input) {
    return vecs_fit(input, sizeof(float));
}

static ht_code fvecs_read(ht_input *input, size_t first, float *rows, size_t max_rows,
                          size_t *count, ht_error *err) {
    return vecs_read(input, (ht_number_type){.kind = 'f', .bytes = sizeof(float)}, first, rows,
                     max_rows, count, err);
}

const ht_vector_format ht_format_fvecs = {
    .fits = fvecs_fits, .open = vecs_open, .read = fvecs_read, .close = free};

static bool bvecs_fits(const ht_input *input) {
    return vecs_fit(input, 1);
}

static ht_code bvecs_read(ht_input *input, size_t first, float *rows, size_t max_rows,
                          size_t *count, ht_error *err) {
    return vecs_read(input, (ht_number_type){.kind = 'u', .bytes = 1}, first, rows, max_rows, count,
                     err);
}

const ht_vector_format ht_format_bvecs = {
    .fits = bvecs_fits, .open = vecs_open, .read = bvecs_read, .close = free};
