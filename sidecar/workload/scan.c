#include "workload/scan.h"

#include <cblas.h>
#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "common/units.h"
#include "workload/batch.h"
#include "workload/blas.h"
#include "workload/geometry.h"
#include "workload/parallel.h"

#define PLACED_AT_ONCE ((size_t)128)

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
    scan->batch = ht_batch_make(queries->dim);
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
    ht_batch_clear(&scan->batch);
}

void ht_scan_add(ht_scan *scan, const float *rows, const int64_t *ids, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (ht_batch_add(&scan->batch, rows + i * scan->queries->dim, ids[i]))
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
    ht_batch_free(&scan->batch);
    free(scan->query_directions);
    free(scan->placed_queries);
    free(scan->row_directions);
    free(scan->row_norms);
    free(scan->row_lengths);
    free(scan->row_offsets);
    free(scan);
}
