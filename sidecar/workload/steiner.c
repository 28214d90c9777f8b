#include "workload/steiner.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "workload/geometry.h"
#include "workload/steiner_effort.h"

#define MAX_ROWS 20000
#define MAX_PRODUCTS 1e11 /* rows^2 * dim: the cost of finding every row's nearest */
#define CANDIDATES 64
#define DEPTH 400
/* With fewer neighbours there is hardly a path to find; more would outgrow the depth. */
#define MIN_NEIGHBOURS 10
#define MAX_NEIGHBOURS 50
#define ROWS_AT_ONCE 1024
#define QUERIES_AT_ONCE 2048

typedef struct {
    ht_geometry space; /* only for distances: it has no centre */
    ht_vectors rows;
    double *norms;
    ht_digraph graph;
    const ht_stop *stop;
} sample;

ht_steiner_bounds ht_steiner_bounds_for(size_t dim) {
    return (ht_steiner_bounds){(size_t)fmin(MAX_ROWS, sqrt(MAX_PRODUCTS / (double)dim)), CANDIDATES,
                               DEPTH};
}

static ht_code draw(sample *self, const ht_corpus *corpus, size_t wanted, uint64_t seed,
                    ht_error *err) {
    size_t dim = corpus->space.dim, left = corpus->matching;
    ht_random random = ht_random_make(seed, "steiner sample");
    void *stored = ht_alloc(1, ht_vector_bytes(corpus->space.type, dim));
    float *row = ht_alloc(dim, sizeof *row);
    self->norms = ht_alloc(HT_MIN(wanted, left), sizeof *self->norms);
    ht_code code = HT_OK;
    for (size_t i = 0; code == HT_OK && i < corpus->count; i++) {
        if (!corpus->rows[i].matches ||
            ht_random_below(&random, left--) >= wanted - self->rows.count)
            continue;
        code = ht_corpus_read(corpus, i, 1, stored, err);
        ht_vectors_decode(corpus->space.type, stored, 1, dim, row);
        self->norms[self->rows.count] = sqrt(ht_kernel_dot(row, row, dim));
        ht_vectors_append(&self->rows, row, 1);
    }
    free(stored);
    free(row);
    return code;
}

/* Borrows some of the vectors. */
static ht_vectors part_from(const ht_vectors *all, size_t first) {
    return (ht_vectors){.values = ht_vectors_row(all, first),
                        .count = HT_MIN(QUERIES_AT_ONCE, all->count - first),
                        .dim = all->dim};
}

static ht_code scan(const sample *self, ht_truth *truth, ht_error *err) {
    int64_t ids[ROWS_AT_ONCE];
    for (size_t first = 0; first < self->rows.count; first += ROWS_AT_ONCE) {
        HT_TRY(ht_stop_check(self->stop, err));
        size_t count = HT_MIN(ROWS_AT_ONCE, self->rows.count - first);
        for (size_t i = 0; i < count; i++)
            ids[i] = (int64_t)(first + i);
        ht_truth_add(truth, ht_vectors_row(&self->rows, first), ids, count);
    }
    ht_truth_finish(truth);
    return HT_OK;
}

static double distance(const sample *self, size_t a, size_t b) {
    return ht_geometry_distance(&self->space, ht_vectors_row(&self->rows, a), self->norms[a],
                                ht_vectors_row(&self->rows, b), self->norms[b]);
}

/* A row gets an edge to each candidate, unless an earlier edge leads nearer to that one. */
static void choose_edges(sample *self, size_t row, const ht_neighbour *candidates, size_t count) {
    uint32_t *edges = self->graph.targets + row * self->graph.stride, degree = 0;
    for (size_t i = 0; i < count; i++) {
        size_t other = (size_t)candidates[i].id;
        bool covered = other == row;
        for (uint32_t edge = 0; !covered && edge < degree; edge++)
            covered = distance(self, edges[edge], other) < candidates[i].distance;
        if (!covered)
            edges[degree++] = (uint32_t)other;
    }
    self->graph.degrees[row] = degree;
}

static ht_code build_graph(sample *self, size_t candidates, ht_error *err) {
    size_t rows = self->rows.count, listed = candidates + 1; /* a row finds itself too */
    self->graph = (ht_digraph){rows, listed, ht_alloc(rows, sizeof(uint32_t)),
                               ht_alloc(rows * listed, sizeof(uint32_t))};
    ht_code code = HT_OK;
    for (size_t first = 0; code == HT_OK && first < rows; first += QUERIES_AT_ONCE) {
        ht_vectors part = part_from(&self->rows, first);
        ht_truth *truth = ht_truth_new(&part, self->space.metric, listed);
        code = scan(self, truth, err);
        for (size_t i = 0; code == HT_OK && i < part.count; i++) {
            size_t count;
            const ht_neighbour *nearest = ht_truth_neighbours(truth, i, &count);
            choose_edges(self, first + i, nearest, count);
            code = ht_stop_check(self->stop, err);
        }
        ht_truth_free(truth);
    }
    return code;
}

static ht_code rate_queries(const sample *self, const ht_query_set *query_set, size_t depth,
                            double *hardness, ht_error *err) {
    size_t k = HT_CLAMP(query_set->k, MIN_NEIGHBOURS, MAX_NEIGHBOURS);
    ht_code code = HT_OK;
    for (size_t first = 0; code == HT_OK && first < query_set->queries.count;
         first += QUERIES_AT_ONCE) {
        ht_vectors part = part_from(&query_set->queries, first);
        ht_truth *truth = ht_truth_new(&part, self->space.metric, depth);
        code = scan(self, truth, err);
        for (size_t i = 0; code == HT_OK && i < part.count; i++) {
            size_t count;
            const ht_neighbour *nearest = ht_truth_neighbours(truth, i, &count);
            size_t effort = ht_steiner_effort(&self->graph, nearest, count, k);
            hardness[first + i] = (double)(effort ? effort : self->rows.count + 1);
            code = ht_stop_check(self->stop, err);
        }
        ht_truth_free(truth);
    }
    return code;
}

ht_code ht_steiner_hardness(const ht_query_set *query_set, const ht_corpus *corpus,
                            ht_steiner_bounds bounds, uint64_t seed, const ht_stop *stop,
                            double *hardness, ht_error *err) {
    sample self = {.space = {.metric = corpus->space.metric, .dim = corpus->space.dim},
                   .rows = {.dim = corpus->space.dim},
                   .stop = stop};
    ht_code code = draw(&self, corpus, bounds.rows, seed, err);
    if (code == HT_OK)
        code = build_graph(&self, bounds.candidates, err);
    if (code == HT_OK)
        code = rate_queries(&self, query_set, bounds.depth, hardness, err);
    free(self.graph.degrees);
    free(self.graph.targets);
    free(self.norms);
    ht_vectors_free(&self.rows);
    return code;
}
