/* NumPy's .npy, versions 1 to 3: a magic string, a Python dictionary, and then the array. */
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "workload/formats/format.h"

#define MAGIC "\x93NUMPY"
#define MAX_HEADER_BYTES 65535
#define BLOCK_BYTES HT_MIB
#define HINT_SAVE "save one vector a row: numpy.save(path, numpy.stack(vectors).astype('float32'))"

typedef struct {
    ht_number_type type;
    bool by_column;
    uint64_t rows, data_offset;
    char block[BLOCK_BYTES]; /* holds the header, and later the numbers being read */
} npy_file;

static const char *skip_spaces(const char *at) {
    return at + strspn(at, " \t\r\n");
}

static bool is_quote(char character) {
    return character == '\'' || character == '"';
}

/* Where the value of `key` starts; an empty string if there is none. */
static const char *find_value(const char *header, const char *key) {
    size_t length = strlen(key);
    for (const char *at = header; (at = strstr(at, key)); at += length) {
        if (at == header || !is_quote(at[-1]) || at[length] != at[-1])
            continue;
        const char *colon = skip_spaces(at + length + 1);
        if (*colon == ':')
            return skip_spaces(colon + 1);
    }
    return "";
}

static ht_code bad_header(const char *key, ht_error *err) {
    return ht_fail(err, HT_EINPUT, HT_HINT_DAMAGED, "its npy header has no valid '%s'", key);
}

static ht_code parse_type(const char *at, ht_number_type *type, ht_error *err) {
    if (*at == '[')
        return ht_fail(err, HT_EINPUT, HINT_SAVE, "it holds records with fields, not numbers");
    const char *end = is_quote(*at) ? strchr(at + 1, *at) : NULL;
    if (!end)
        return bad_header("descr", err);
    const char *name = at + 1, *kind = name + strspn(name, "<>|=");
    if (*kind == 'O')
        return ht_fail(err, HT_EINPUT, HINT_SAVE, "it holds pickled Python objects, not numbers");
    char *after = NULL;
    *type = (ht_number_type){.kind = *kind, .big_endian = *name == '>'};
    if (kind < end)
        type->bytes = strtoul(kind + 1, &after, 10);
    if (after != end || !ht_number_type_known(*type))
        return ht_fail(err, HT_EINPUT, HINT_SAVE, "its type '%.*s' is not a float or an integer",
                       (int)HT_MIN(end - name, 20), name);
    return HT_OK;
}

static ht_code parse_shape(const char *at, int64_t *rows, int64_t *dim, ht_error *err) {
    if (*at != '(')
        return bad_header("shape", err);
    size_t axes = 0;
    *dim = 1;
    for (at = skip_spaces(at + 1); *at != ')'; axes++) {
        char *end;
        errno = 0;
        *rows = *dim;
        *dim = strtoll(at, &end, 10);
        if (!isdigit((unsigned char)*at) || errno)
            return bad_header("shape", err);
        at = skip_spaces(end + (*end == 'L')); /* Python 2 marked long integers so */
        if (*at != ',' && *at != ')')
            return bad_header("shape", err);
        at = skip_spaces(at + (*at == ','));
    }
    if (axes != 1 && axes != 2)
        return ht_fail(err, HT_EINPUT, "reshape it to (vectors, dimensions)",
                       "its array has %zu axes, not 2", axes);
    if (*rows == 0 || (axes == 1 && *dim == 0))
        return ht_fail(err, HT_EINPUT, HINT_SAVE, "it holds no vectors");
    return HT_OK;
}

static ht_code read_header(const ht_input *input, npy_file *npy, ht_error *err) {
    uint8_t start[8];
    HT_TRY(ht_input_read(input, 0, start, sizeof start, err));
    if (memcmp(start, MAGIC, strlen(MAGIC)) != 0)
        return ht_fail(err, HT_EINPUT, HINT_SAVE, "it does not start as an npy file does");
    if (start[6] < 1 || start[6] > 3)
        return ht_fail(err, HT_EINPUT, HINT_SAVE, "npy version %d is not one of 1 to 3", start[6]);
    uint32_t length = 0;
    size_t length_bytes = start[6] == 1 ? 2 : 4;
    HT_TRY(ht_input_read(input, sizeof start, &length, length_bytes, err));
    if (length > MAX_HEADER_BYTES)
        return ht_fail(err, HT_EINPUT, HT_HINT_DAMAGED,
                       "its npy header claims to be %" PRIu32 " bytes long", length);
    npy->data_offset = sizeof start + length_bytes + length;
    npy->block[length] = '\0';
    return ht_input_read(input, sizeof start + length_bytes, npy->block, length, err);
}

static ht_code check_size(const ht_input *input, const npy_file *npy, ht_error *err) {
    uint64_t bytes = input->bytes - npy->data_offset, row_bytes = input->dim * npy->type.bytes;
    if (bytes / row_bytes < npy->rows)
        return ht_fail(err, HT_EINPUT, HT_HINT_DAMAGED,
                       "the file is truncated: it has data for %" PRIu64 " of its %" PRIu64 " rows",
                       bytes / row_bytes, npy->rows);
    /* Saving twice to one open file does this, and reading on would lose the later arrays. */
    if (bytes > npy->rows * row_bytes)
        return ht_fail(err, HT_EINPUT, "save all the vectors as one array",
                       "%" PRIu64 " more bytes follow its array", bytes - npy->rows * row_bytes);
    return HT_OK;
}

static ht_code npy_open(ht_input *input, ht_error *err) {
    npy_file *npy = input->state = ht_alloc(1, sizeof *npy);
    int64_t rows = 0, dim = 0;
    HT_TRY(read_header(input, npy, err));
    HT_TRY(parse_type(find_value(npy->block, "descr"), &npy->type, err));
    const char *order = find_value(npy->block, "fortran_order");
    npy->by_column = strncmp(order, "True", 4) == 0;
    if (!npy->by_column && strncmp(order, "False", 5) != 0)
        return bad_header("fortran_order", err);
    HT_TRY(parse_shape(find_value(npy->block, "shape"), &rows, &dim, err));
    HT_TRY(ht_input_set_dim(input, dim, err));
    npy->rows = (uint64_t)rows;
    return check_size(input, npy, err);
}

/* Reads `count` numbers that lie end to end, from number `first` of the array on. */
static ht_code read_run(const ht_input *input, uint64_t first, size_t count, float *out,
                        size_t stride, ht_error *err) {
    npy_file *npy = input->state;
    HT_TRY(ht_input_read(input, npy->data_offset + first * npy->type.bytes, npy->block,
                         count * npy->type.bytes, err));
    ht_numbers_decode(npy->type, npy->block, count, out, stride);
    return HT_OK;
}

static ht_code npy_read(ht_input *input, size_t first, float *rows, size_t max_rows, size_t *count,
                        ht_error *err) {
    const npy_file *npy = input->state;
    size_t dim = input->dim, fitting = BLOCK_BYTES / npy->type.bytes / (npy->by_column ? 1 : dim);
    *count = (size_t)HT_MIN(HT_MIN(max_rows, fitting), npy->rows - first);
    if (!npy->by_column)
        return read_run(input, (uint64_t)first * dim, *count * dim, rows, 1, err);
    for (size_t column = 0; column < dim; column++)
        HT_TRY(read_run(input, column * npy->rows + first, *count, rows + column, dim, err));
    return HT_OK;
}

const ht_vector_format ht_format_npy = {.open = npy_open, .read = npy_read, .close = free};
