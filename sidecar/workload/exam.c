#include "workload/exam.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "workload/space.h"

#define BLOCK_BYTES (4 * HT_MIB)
#define SAME_DISTANCE 1e-12 /* leaves room for a server that normalised the row */

static size_t block_rows(size_t dim) {
    return HT_MAX(BLOCK_BYTES / (dim * sizeof(float)), 1);
}

void ht_exam_open(ht_exam *exam, ht_vector_space space, const float *queries, size_t count,
                  size_t k) {
    *exam = (ht_exam){.space = space,
                      .k = k,
                      .depth = k,
                      .truth_recall = 1,
                      .queries = {.dim = space.dim},
                      .search = {0, count}};
    ht_vectors_append(&exam->queries, queries, count);
    exam->stored = ht_alloc(count, ht_vector_bytes(space.type, space.dim));
    ht_vectors_encode(space.type, queries, count, space.dim, exam->stored);
    ht_vectors_decode(space.type, exam->stored, count, space.dim, exam->queries.values);
    exam->truth = ht_truth_new(&exam->queries, space.metric, k);
}

void ht_exam_add_rows(ht_exam *exam, const void *stored, const int64_t *ids, size_t count) {
    size_t dim = exam->space.dim, row_bytes = ht_vector_bytes(exam->space.type, dim);
    size_t block = HT_MIN(block_rows(dim), count);
    float *rows = ht_resize(NULL, block * dim, sizeof *rows);
    for (size_t done = 0; done < count; done += block) {
        size_t part = HT_MIN(block, count - done);
        ht_vectors_decode(exam->space.type, (const char *)stored + done * row_bytes, part, dim,
                          rows);
        ht_truth_add(exam->truth, rows, ids + done, part);
    }
    free(rows);
}

ht_code ht_exam_solve(ht_exam *exam, const ht_corpus *corpus, const ht_stop *stop, ht_error *err) {
    size_t block = block_rows(exam->space.dim);
    size_t row_bytes = ht_vector_bytes(exam->space.type, exam->space.dim);
    char *stored = ht_alloc(block, row_bytes);
    int64_t *ids = ht_alloc(block, sizeof *ids);
    ht_code code = HT_OK;
    for (size_t first = 0; first < corpus->count; first += block) {
        size_t count = HT_MIN(block, corpus->count - first), kept = 0;
        code = ht_stop_check(stop, err);
        if (code == HT_OK)
            code = ht_corpus_read(corpus, first, count, stored, err);
        if (code != HT_OK)
            break;
        for (size_t i = 0; i < count; i++) {
            if (!corpus->rows[first + i].matches)
                continue;
            memmove(stored + kept * row_bytes, stored + i * row_bytes, row_bytes);
            ids[kept++] = (int64_t)(first + i);
        }
        ht_exam_add_rows(exam, stored, ids, kept);
    }
    ht_truth_finish(exam->truth);
    free(stored);
    free(ids);
    return code;
}

/* A copy lies exactly as far as the query does from itself, which under IP need not be nearest. */
static bool is_stored(const ht_exam *exam, size_t query) {
    ht_space space = {.metric = exam->space.metric, .dim = exam->space.dim};
    const float *vector = ht_vectors_row(&exam->queries, query);
    double norm = sqrt(ht_kernel_dot(vector, vector, space.dim));
    double own = ht_space_distance(&space, vector, norm, vector, norm);
    size_t count;
    const ht_neighbour *nearest = ht_truth_neighbours(exam->truth, query, &count);
    for (size_t i = 0; i < count; i++)
        if (fabs(nearest[i].distance - own) <= SAME_DISTANCE * fabs(own))
            return true;
    return false;
}

size_t ht_exam_count_stored(const ht_exam *exam) {
    size_t stored = 0;
    for (size_t query = 0; query < exam->queries.count; query++)
        stored += is_stored(exam, query);
    return stored;
}

void ht_exam_close(ht_exam *exam) {
    ht_truth_free(exam->truth);
    ht_vectors_free(&exam->queries);
    free(exam->stored);
    *exam = (ht_exam){0};
}
