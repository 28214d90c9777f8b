#include "workload/vector_file.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/memory.h"
#include "common/random.h"
#include "common/units.h"
#include "workload/formats/format.h"

struct ht_vector_file {
    char *path;
    const ht_vector_format *format;
    ht_input input;
    size_t next_row;
};

static ht_code open_source(ht_input *input, ht_error *err) {
    /* Without O_NONBLOCK, opening a pipe would wait for a writer. */
    input->descriptor = open(input->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    struct stat status;
    if (input->descriptor < 0 || fstat(input->descriptor, &status) != 0)
        return ht_fail(err, HT_EINPUT, "check the path and its permissions", "cannot open: %s",
                       strerror(errno));
    if (S_ISDIR(status.st_mode))
        return ht_fail(err, HT_EINPUT, "name a file of vectors in it", "it is a directory");
    if (!S_ISREG(status.st_mode))
        return ht_fail(err, HT_EINPUT, "save the vectors to a file first",
                       "it is a pipe or a device, not a regular file");
    if (status.st_size == 0)
        return ht_fail(err, HT_EINPUT, HT_HINT_DAMAGED, "the file is empty");
    input->bytes = (uint64_t)status.st_size;
    if (input->bytes > HT_MAX_FILE_BYTES)
        return ht_fail(err, HT_EINPUT, "give a random sample of its rows",
                       "its %s are over the limit of 1 TiB",
                       ht_show_size((double)input->bytes).text);
    return HT_OK;
}

static ht_code open_format(ht_vector_file *file, ht_error *err) {
    HT_TRY(ht_format_detect(&file->input, &file->format, err));
    return file->format->open(&file->input, err);
}

ht_code ht_vector_file_open(const char *path, ht_file_role role, ht_vector_file **out,
                            ht_error *err) {
    ht_vector_file *file = ht_alloc(1, sizeof *file);
    file->path = ht_strdup(path);
    file->input = (ht_input){.path = file->path, .role = role};
    if (open_source(&file->input, err) != HT_OK || open_format(file, err) != HT_OK) {
        ht_vector_file_close(file);
        ht_wrap(err, "%s", path);
        return HT_EINPUT;
    }
    *out = file;
    return HT_OK;
}

size_t ht_vector_file_dim(const ht_vector_file *file) {
    return file->input.dim;
}

static ht_code check_finite(const ht_vector_file *file, const float *rows, size_t count,
                            ht_error *err) {
    size_t dim = file->input.dim;
    for (size_t i = 0; i < count * dim; i++)
        if (!isfinite(rows[i]))
            return ht_fail(err, HT_EINPUT, "remove or repair that row; both are counted from 0",
                           "row %zu has %s in column %zu", file->next_row + i / dim,
                           isnan(rows[i]) ? "NaN" : "infinity, or a number too large for float32,",
                           i % dim);
    return HT_OK;
}

ht_code ht_vector_file_read(ht_vector_file *file, float *rows, size_t max_rows, size_t *count,
                            ht_error *err) {
    for (*count = 0; *count < max_rows;) {
        float *at = rows + *count * file->input.dim;
        size_t got = 0, room = max_rows - *count;
        if (file->format->read(&file->input, file->next_row, at, room, &got, err) != HT_OK ||
            check_finite(file, at, got, err) != HT_OK) {
            ht_wrap(err, "%s", file->path);
            return HT_EINPUT;
        }
        if (got == 0)
            break;
        file->next_row += got;
        *count += got;
    }
    return HT_OK;
}

void ht_vector_file_close(ht_vector_file *file) {
    if (!file)
        return;
    if (file->format)
        file->format->close(file->input.state);
    if (file->input.descriptor >= 0)
        close(file->input.descriptor);
    free(file->path);
    free(file);
}

ht_code ht_vector_file_check_metric(const char *path, ht_metric metric, ht_error *err) {
    ht_vector_file *file;
    HT_TRY(ht_vector_file_open(path, HT_FILE_DATA, &file, err));
    ht_code code = HT_OK;
    if (file->format->check_metric &&
        file->format->check_metric(&file->input, metric, err) != HT_OK)
        code = ht_wrap(err, "%s", path);
    ht_vector_file_close(file);
    return code;
}

/* Reservoir sampling: the row numbered `seen` stays with probability max_rows / (seen + 1). */
static void sample_row(ht_vectors *sample, size_t max_rows, const float *row, size_t seen,
                       ht_random *random) {
    if (seen < max_rows) {
        ht_vectors_append(sample, row, 1);
        return;
    }
    size_t slot = ht_random_below(random, seen + 1);
    if (slot < sample->count)
        memcpy(ht_vectors_row(sample, slot), row, sample->dim * sizeof *row);
}

ht_code ht_vector_file_sample(const char *path, ht_file_role role, size_t max_rows,
                              unsigned long long seed, ht_vectors *out, ht_error *err) {
    ht_vector_file *file;
    HT_TRY(ht_vector_file_open(path, role, &file, err));
    ht_vectors sample = {.dim = ht_vector_file_dim(file)};
    ht_random random = ht_random_make(seed, "vector file sample");
    size_t block_rows = HT_MIB / HT_MAX(sample.dim, 1), seen = 0, count;
    float *block = ht_alloc(block_rows, sample.dim * sizeof *block);
    ht_code code;
    while ((code = ht_vector_file_read(file, block, block_rows, &count, err)) == HT_OK && count)
        for (size_t i = 0; i < count; i++)
            sample_row(&sample, max_rows, block + i * sample.dim, seen++, &random);
    free(block);
    ht_vector_file_close(file);
    if (code == HT_OK)
        *out = sample;
    else
        ht_vectors_free(&sample);
    return code;
}
