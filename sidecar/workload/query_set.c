#include "workload/query_set.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "workload/geometry.h"

#define BLOCK_BYTES (4 * HT_MIB)
#define SAME_DISTANCE 1e-12 /* leaves room for a server that normalised the row */

static size_t block_rows(size_t dim) {
    return HT_MAX(BLOCK_BYTES / (dim * sizeof(float)), 1);
}

bool ht_query_is_void(const float *query, ht_vector_space space) {
    if (space.metric == HT_L2 || space.metric == HT_HAMMING)
        return false;
    for (size_t i = 0; i < space.dim; i++)
        if (query[i] != 0)
            return false;
    return true;
}

void ht_query_set_open(ht_query_set *query_set, ht_vector_space space, const float *queries,
                       size_t count, size_t k) {
    *query_set = (ht_query_set){.space = space,
                                .k = k,
                                .depth = k,
                                .truth_recall = 1,
                                .queries = {.dim = space.dim},
                                .search = {0, count}};
    ht_vectors_append(&query_set->queries, queries, count);
    query_set->stored = ht_alloc(count, ht_vector_bytes(space.type, space.dim));
    ht_vectors_encode(space.type, queries, count, space.dim, query_set->stored);
    ht_vectors_decode(space.type, query_set->stored, count, space.dim, query_set->queries.values);
    query_set->truth = ht_truth_new(&query_set->queries, space.metric, k);
}

void ht_query_set_add_rows(ht_query_set *query_set, const void *stored, const int64_t *ids,
                           size_t count) {
    size_t dim = query_set->space.dim, row_bytes = ht_vector_bytes(query_set->space.type, dim);
    size_t block = HT_MIN(block_rows(dim), count);
    float *rows = ht_resize(NULL, block * dim, sizeof *rows);
    for (size_t done = 0; done < count; done += block) {
        size_t part = HT_MIN(block, count - done);
        ht_vectors_decode(query_set->space.type, (const char *)stored + done * row_bytes, part, dim,
                          rows);
        ht_truth_add(query_set->truth, rows, ids + done, part);
    }
    free(rows);
}

ht_code ht_query_set_solve(ht_query_set *query_set, const ht_corpus *corpus, const ht_stop *stop,
                           ht_error *err) {
    size_t block = block_rows(query_set->space.dim);
    size_t row_bytes = ht_vector_bytes(query_set->space.type, query_set->space.dim);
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
        ht_query_set_add_rows(query_set, stored, ids, kept);
    }
    ht_truth_finish(query_set->truth);
    free(stored);
    free(ids);
    return code;
}

/* A copy lies exactly as far as the query does from itself, which under IP need not be nearest. */
static bool is_stored(const ht_query_set *query_set, size_t query) {
    ht_geometry space = {.metric = query_set->space.metric, .dim = query_set->space.dim};
    const float *vector = ht_vectors_row(&query_set->queries, query);
    double norm = sqrt(ht_kernel_dot(vector, vector, space.dim));
    double own = ht_geometry_distance(&space, vector, norm, vector, norm);
    size_t count;
    const ht_neighbour *nearest = ht_truth_neighbours(query_set->truth, query, &count);
    for (size_t i = 0; i < count; i++)
        if (fabs(nearest[i].distance - own) <= SAME_DISTANCE * fabs(own))
            return true;
    return false;
}

size_t ht_query_set_count_stored(const ht_query_set *query_set) {
    size_t stored = 0;
    for (size_t query = 0; query < query_set->queries.count; query++)
        stored += is_stored(query_set, query);
    return stored;
}

void ht_query_set_close(ht_query_set *query_set) {
    ht_truth_free(query_set->truth);
    ht_vectors_free(&query_set->queries);
    free(query_set->stored);
    *query_set = (ht_query_set){0};
}
