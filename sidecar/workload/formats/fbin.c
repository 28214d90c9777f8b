/* fbin, u8bin and i8bin: the counts of rows and dimensions, as two uint32, and then the numbers. */
#include <inttypes.h>
#include <stdlib.h>

#include "common/memory.h"
#include "workload/formats/format.h"

typedef struct {
    uint32_t rows, dim;
} bin_header;

typedef struct {
    ht_number_type type;
    size_t rows;
    char block[HT_MIB];
} bin_file;

static bool bin_fits(const ht_input *input, size_t number_bytes) {
    ht_error ignored;
    bin_header header;
    return ht_input_read(input, 0, &header, sizeof header, &ignored) == HT_OK && header.dim &&
           header.dim <= HT_MAX_DIM &&
           input->bytes == sizeof header + (uint64_t)header.rows * header.dim * number_bytes;
}

static ht_code bin_open(ht_input *input, ht_number_type type, ht_error *err) {
    bin_header header;
    HT_TRY(ht_input_read(input, 0, &header, sizeof header, err));
    HT_TRY(ht_input_set_dim(input, header.dim, err));
    uint64_t bytes = input->bytes - sizeof header, row_bytes = input->dim * type.bytes;
    if (bytes / row_bytes < header.rows)
        return ht_fail(
            err, HT_EINPUT,
            "copy it again; if it was cut on purpose, correct the count in its first 4 bytes",
            "the file is truncated: it has data for %" PRIu64 " of its %" PRIu32 " rows",
            bytes / row_bytes, header.rows);
    if (bytes > header.rows * row_bytes)
        return ht_fail(err, HT_EINPUT, "check that its extension names its type of number",
                       "%" PRIu64 " more bytes follow its %" PRIu32 " rows",
                       bytes - header.rows * row_bytes, header.rows);
    if (header.rows == 0)
        return ht_fail(err, HT_EINPUT, HT_HINT_DAMAGED, "it holds no vectors");
    bin_file *bin = input->state = ht_alloc(1, sizeof *bin);
    bin->type = type;
    bin->rows = header.rows;
    return HT_OK;
}

static ht_code bin_read(ht_input *input, size_t first, float *rows, size_t max_rows, size_t *count,
                        ht_error *err) {
    bin_file *bin = input->state;
    size_t row_bytes = input->dim * bin->type.bytes;
    *count = HT_MIN(HT_MIN(max_rows, sizeof bin->block / row_bytes), bin->rows - first);
    HT_TRY(ht_input_read(input, sizeof(bin_header) + (uint64_t)first * row_bytes, bin->block,
                         *count * row_bytes, err));
    ht_numbers_decode(bin->type, bin->block, *count * input->dim, rows, 1);
    return HT_OK;
}

static bool floats_fit(const ht_input *input) {
    return bin_fits(input, sizeof(float));
}

static bool bytes_fit(const ht_input *input) {
    return bin_fits(input, 1);
}

static ht_code fbin_open(ht_input *input, ht_error *err) {
    return bin_open(input, (ht_number_type){.kind = 'f', .bytes = sizeof(float)}, err);
}

static ht_code u8bin_open(ht_input *input, ht_error *err) {
    return bin_open(input, (ht_number_type){.kind = 'u', .bytes = 1}, err);
}

static ht_code i8bin_open(ht_input *input, ht_error *err) {
    return bin_open(input, (ht_number_type){.kind = 'i', .bytes = 1}, err);
}

const ht_vector_format ht_format_fbin = {
    .fits = floats_fit, .open = fbin_open, .read = bin_read, .close = free};
const ht_vector_format ht_format_u8bin = {
    .fits = bytes_fit, .open = u8bin_open, .read = bin_read, .close = free};
const ht_vector_format ht_format_i8bin = {
    .fits = bytes_fit, .open = i8bin_open, .read = bin_read, .close = free};
