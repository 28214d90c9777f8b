#include "workload/scan.h"

#include <cblas.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/units.h"
#include "workload/blas.h"
#include "workload/geometry.h"
#include "workload/kernels.h"
#include "workload/parallel.h"
#include "workload/vectors.h"

#define PLACED_AT_ONCE ((size_t)128)

/* Rows gathered for sgemm. Identical rows are stored once, with all their ids, so that a heap of
 * duplicates costs each query one distance. */

#define HT_BATCH_END UINT32_MAX

typedef struct {
    int64_t id;
    uint32_t next; /* another label of the same row, or HT_BATCH_END */
} ht_label;

typedef struct {
    ht_vectors rows;       /* distinct */
    uint32_t *first_label; /* of each row */
    ht_label *labels;
    size_t label_count, capacity;
    uint64_t *hashes;
    uint32_t *slots; /* a hash table of row numbers + 1 */
} ht_batch;

#define MAX_ROWS ((size_t)8192)
#define MAX_BYTES (8 * HT_MIB)
#define SLOTS (4 * MAX_ROWS)

static ht_batch batch_make(size_t dim) {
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

/* True when the batch has become full, and must be cleared before the next row. */
static bool batch_add(ht_batch *batch, const float *row, int64_t id) {
    size_t at = find_or_append(batch, row);
    batch->labels[batch->label_count] = (ht_label){.id = id, .next = batch->first_label[at]};
    batch->first_label[at] = (uint32_t)batch->label_count++;
    return batch->label_count == batch->capacity;
}

static void batch_clear(ht_batch *batch) {
    batch->rows.count = batch->label_count = 0;
    memset(batch->slots, 0, SLOTS * sizeof *batch->slots);
}

static void batch_free(ht_batch *batch) {
    ht_vectors_free(&batch->rows);
    free(batch->first_label);
    free(batch->labels);
    free(batch->hashes);
    free(batch->slots);
}

typedef struct {
    float *cosines;   /* one tile of them */
    uint32_t *passed; /* the rows of that tile that may be near one query */
    ht_nearest_scratch scratch;
} workspace;

struct ht_scan {
    const ht_vectors *queries;
    ht_nearest_shape shape;
    ht_nearest *lists;
    ht_geometry space; /* made when the first batch is full */
    float *query_directions;
    ht_placed *placed_queries;

    ht_batch batch;
    float *row_directions;
    double *row_norms, *row_lengths, *row_offsets;

    size_t threads, tile_queries, tile_rows;
    workspace workspaces[HT_MAX_THREADS];
};

static size_t divide_up(size_t count, size_t by) {
    return (count + by - 1) / by;
}

static size_t count_threads(void) {
    if (openblas_get_parallel() == 0) /* a serial OpenBLAS may not be called from two threads */
        return 1;
    const char *setting = getenv("OPENBLAS_NUM_THREADS");
    int64_t threads;
    ht_error ignored;
    if (!setting || ht_parse_integer(setting, 1, INT64_MAX, &threads, &ignored) != HT_OK)
        threads = ht_processor_count();
    return (size_t)HT_CLAMP(threads, 1, HT_MAX_THREADS);
}

/* Short vectors need a tile that stays in cache. Long ones gain more from a large tile, since
 * sgemm repacks both sides for each. */
static void choose_tile(ht_scan *scan) {
    size_t side = scan->queries->dim < 256 ? 512 : 1024, queries = HT_MAX(scan->queries->count, 1);
    size_t tiles = scan->threads * divide_up(queries, scan->threads * side);
    scan->tile_queries = divide_up(queries, tiles);
    scan->tile_rows = side;
}

ht_scan *ht_scan_new(const ht_vectors *queries, ht_nearest_shape shape, ht_nearest *lists) {
    /* OpenBLAS's own threads spin after each call. This way they are never woken. */
    openblas_set_num_threads(1);
    ht_scan *scan = ht_alloc(1, sizeof *scan);
    *scan = (ht_scan){.queries = queries, .shape = shape, .lists = lists};
    scan->query_directions = ht_alloc(queries->count, queries->dim * sizeof(float));
    scan->placed_queries = ht_alloc(queries->count, sizeof(ht_placed));
    scan->batch = batch_make(queries->dim);
    scan->row_directions = ht_alloc(scan->batch.capacity, queries->dim * sizeof(float));
    scan->row_norms = ht_alloc(scan->batch.capacity, sizeof(double));
    scan->row_lengths = ht_alloc(scan->batch.capacity, sizeof(double));
    scan->row_offsets = ht_alloc(scan->batch.capacity, sizeof(double));

    scan->threads = count_threads();
    choose_tile(scan);
    for (size_t i = 0; i < scan->threads; i++) {
        scan->workspaces[i].cosines = ht_alloc(scan->tile_queries * scan->tile_rows, sizeof(float));
        scan->workspaces[i].passed = ht_alloc(scan->tile_rows, sizeof(uint32_t));
        scan->workspaces[i].scratch = ht_nearest_scratch_make(&shape);
    }
    return scan;
}

static void place_queries(void *context, size_t task, size_t thread) {
    (void)thread;
    ht_scan *scan = context;
    size_t end = HT_MIN((task + 1) * PLACED_AT_ONCE, scan->queries->count);
    for (size_t i = task * PLACED_AT_ONCE; i < end; i++)
        scan->placed_queries[i] =
            ht_geometry_place_query(&scan->space, ht_vectors_row(scan->queries, i),
                                    scan->query_directions + i * scan->space.dim);
}

static void place_rows(void *context, size_t task, size_t thread) {
    (void)thread;
    ht_scan *scan = context;
    size_t end = HT_MIN((task + 1) * PLACED_AT_ONCE, scan->batch.rows.count);
    for (size_t i = task * PLACED_AT_ONCE; i < end; i++) {
        ht_placed placed = ht_geometry_place_row(&scan->space, ht_vectors_row(&scan->batch.rows, i),
                                                 scan->row_directions + i * scan->space.dim);
        scan->row_norms[i] = placed.norm;
        scan->row_lengths[i] = isfinite(placed.norm) ? placed.length : NAN; /* fails any filter */
        scan->row_offsets[i] = placed.offset;
    }
}

static void measure_row(ht_scan *scan, size_t query, size_t row, ht_nearest_scratch *scratch) {
    const ht_batch *batch = &scan->batch;
    double distance = ht_geometry_distance(&scan->space, ht_vectors_row(scan->queries, query),
                                           scan->placed_queries[query].norm,
                                           ht_vectors_row(&batch->rows, row), scan->row_norms[row]);
    for (uint32_t at = batch->first_label[row]; at != HT_BATCH_END; at = batch->labels[at].next) {
        ht_neighbour neighbour = {.id = batch->labels[at].id, .distance = distance};
        if (!ht_nearest_offer(&scan->lists[query], &scan->shape, neighbour, scratch))
            return;
    }
}

/* Except by L2 and Hamming, a zero query is equally far from every row. */
static bool has_enough_ties(const ht_scan *scan, size_t query) {
    return scan->placed_queries[query].norm == 0 && scan->shape.metric != HT_L2 &&
           scan->shape.metric != HT_HAMMING && scan->lists[query].count == scan->shape.keep;
}

static void sift_rows(ht_scan *scan, size_t query, const float *cosines, size_t first, size_t count,
                      workspace *work) {
    if (has_enough_ties(scan, query))
        return;
    const double *lengths = scan->row_lengths + first, *offsets = scan->row_offsets + first;
    const ht_nearest *list = &scan->lists[query];
    ht_filter filter = ht_geometry_filter(&scan->space, &scan->placed_queries[query], list->reach);
    size_t passed = ht_kernel_filter(filter, cosines, lengths, offsets, count, work->passed);
    for (size_t i = 0; i < passed; i++) {
        size_t at = work->passed[i];
        if (!ht_filter_passes(filter, cosines[at], lengths[at], offsets[at]))
            continue;
        double reach = list->reach;
        measure_row(scan, query, first + at, &work->scratch);
        if (list->reach < reach)
            filter = ht_geometry_filter(&scan->space, &scan->placed_queries[query], list->reach);
    }
}

/* Compares one tile of queries with the whole batch. No other task touches their lists. */
static void search_tile(void *context, size_t task, size_t thread) {
    ht_scan *scan = context;
    workspace *work = &scan->workspaces[thread];
    size_t dim = scan->space.dim, first_query = task * scan->tile_queries;
    size_t queries = HT_MIN(scan->tile_queries, scan->queries->count - first_query);
    for (size_t first = 0; first < scan->batch.rows.count; first += scan->tile_rows) {
        size_t rows = HT_MIN(scan->tile_rows, scan->batch.rows.count - first);
        ht_blas_dot_products(scan->query_directions + first_query * dim, queries,
                             scan->row_directions + first * dim, rows, dim, work->cosines);
        for (size_t i = 0; i < queries; i++)
            sift_rows(scan, first_query + i, work->cosines + i * rows, first, rows, work);
    }
}

static void search_batch(ht_scan *scan) {
    size_t queries = scan->queries->count, rows = scan->batch.rows.count;
    if (!scan->space.row_centre) {
        scan->space = ht_geometry_make(scan->shape.metric, scan->queries, &scan->batch.rows);
        ht_parallel_run(scan->threads, divide_up(queries, PLACED_AT_ONCE), place_queries, scan);
    }
    ht_parallel_run(scan->threads, divide_up(rows, PLACED_AT_ONCE), place_rows, scan);
    ht_parallel_run(scan->threads, divide_up(queries, scan->tile_queries), search_tile, scan);
    batch_clear(&scan->batch);
}

void ht_scan_add(ht_scan *scan, const float *rows, const int64_t *ids, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (batch_add(&scan->batch, rows + i * scan->queries->dim, ids[i]))
            search_batch(scan);
}

void ht_scan_finish(ht_scan *scan) {
    search_batch(scan);
    for (size_t query = 0; query < scan->queries->count; query++)
        ht_nearest_settle(&scan->lists[query], &scan->shape, &scan->workspaces[0].scratch);
}

void ht_scan_free(ht_scan *scan) {
    if (!scan)
        return;
    for (size_t i = 0; i < scan->threads; i++) {
        free(scan->workspaces[i].cosines);
        free(scan->workspaces[i].passed);
        ht_nearest_scratch_free(&scan->workspaces[i].scratch);
    }
    ht_geometry_free(&scan->space);
    batch_free(&scan->batch);
    free(scan->query_directions);
    free(scan->placed_queries);
    free(scan->row_directions);
    free(scan->row_norms);
    free(scan->row_lengths);
    free(scan->row_offsets);
    free(scan);
}
