/* The exact search against a plain brute force in double. */
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "common/random.h"
#include "support/check.h"
#include "workload/truth.h"

typedef enum { NORMAL, FAR, HUGE_NORMS, TINY_NORMS, MIXED_NORMS, TWO_CLUMPS, GRID, BITS } spread;

typedef struct {
    ht_metric metric;
    spread spread;
    size_t dim, queries, rows, k;
    size_t id_range; /* ids are drawn from so many; 0 gives each row its own */
} problem;

static double draw_value(ht_random *random, spread kind, double row_draw) {
    double normal = ht_random_normal(random);
    switch (kind) {
    case FAR:
        return 1e4 + normal;
    case HUGE_NORMS:
        return 1e37 * normal;
    case TINY_NORMS:
        return 1e-41 * normal;
    case MIXED_NORMS:
        return row_draw < 0.05 ? 0 : pow(10, 60 * row_draw - 30) * normal;
    case TWO_CLUMPS: /* no centre suits both, and within each float32 sees only ties */
        return (row_draw < 0.5 ? 100 : -100) + 1e-4 * normal;
    case GRID:
        return round(normal);
    case BITS:
        return ht_random_uniform(random) < row_draw;
    default:
        return normal;
    }
}

static ht_vectors draw_vectors(ht_random *random, spread kind, size_t count, size_t dim) {
    ht_vectors vectors = {ht_alloc(count * dim, sizeof(float)), count, dim, count};
    for (size_t row = 0; row < count; row++) {
        double row_draw = ht_random_uniform(random);
        for (size_t i = 0; i < dim; i++)
            vectors.values[row * dim + i] = (float)draw_value(random, kind, row_draw);
    }
    return vectors;
}

/* *error bounds the effect of summing in another order. */
static double plain_distance(ht_metric metric, const float *q, const float *x, size_t dim,
                             double *error) {
    double l2 = 0, dot = 0, qq = 0, xx = 0, either = 0;
    for (size_t i = 0; i < dim; i++) {
        double a = q[i], b = x[i];
        l2 += (a - b) * (a - b);
        dot += a * b;
        qq += a * a;
        xx += b * b;
        either += a != 0 || b != 0;
    }
    double norms = sqrt(qq) * sqrt(xx);
    *error = 1e-15 * (double)(dim + 4) * (metric == HT_L2 ? l2 : metric == HT_IP ? norms : 1);
    if (metric == HT_IP)
        return -dot;
    if (metric == HT_COSINE)
        return norms > 0 ? -dot / norms : 0;
    if (metric == HT_JACCARD)
        return either > 0 ? 1 - dot / either : 1;
    return l2;
}

typedef struct {
    double distance, error;
} measured;

static int nearest_first(const void *left, const void *right) {
    double a = ((const measured *)left)->distance, b = ((const measured *)right)->distance;
    return (a > b) - (a < b);
}

static void check_query(const problem *task, const ht_truth *truth, size_t query, const float *q,
                        const ht_vectors *rows, const int64_t *ids) {
    size_t id_count = task->id_range ? task->id_range : task->rows, distinct = 0;
    measured *by_id = ht_alloc(id_count, sizeof *by_id);
    for (size_t id = 0; id < id_count; id++)
        by_id[id].distance = INFINITY;
    for (size_t row = 0; row < rows->count; row++) {
        measured one;
        one.distance =
            plain_distance(task->metric, q, ht_vectors_row(rows, row), task->dim, &one.error);
        distinct += isinf(by_id[ids[row]].distance) != 0;
        if (one.distance < by_id[ids[row]].distance)
            by_id[ids[row]] = one;
    }
    measured *sorted = ht_duplicate(by_id, id_count, sizeof *by_id);
    qsort(sorted, id_count, sizeof *sorted, nearest_first);

    size_t count;
    const ht_neighbour *got = ht_truth_neighbours(truth, query, &count);
    assert_int_equal(count, HT_MIN(task->k, distinct));
    int64_t *answer = ht_alloc(count, sizeof *answer);
    for (size_t i = 0; i < count; i++) {
        answer[i] = got[i].id;
        check_near("distance at a rank", sorted[i].distance, got[i].distance, sorted[i].error);
        check_near("distance of an id", by_id[answer[i]].distance, got[i].distance,
                   by_id[answer[i]].error);
    }
    ht_hits hits = ht_truth_score(truth, query, answer, NULL, count);
    assert_int_equal(hits.hits, count); /* so the ids are distinct too */
    assert_int_equal(hits.wanted, count);
    free(answer);
    free(sorted);
    free(by_id);
}

static void check_problem(problem task, ht_random *random) {
    ht_vectors queries = draw_vectors(random, task.spread, task.queries, task.dim);
    ht_vectors rows = draw_vectors(random, task.spread, task.rows, task.dim);
    int64_t *ids = ht_alloc(task.rows, sizeof *ids);
    for (size_t row = 0; row < task.rows; row++)
        ids[row] = (int64_t)(task.id_range ? ht_random_below(random, task.id_range) : row);
    ht_truth *truth = ht_truth_new(&queries, task.metric, task.k);
    size_t largest_page = (size_t)1 << ht_random_below(random, 15);
    for (size_t first = 0, page; first < task.rows; first += page) {
        page = ht_random_below(random, HT_MIN(largest_page, task.rows - first) + 1);
        ht_truth_add(truth, ht_vectors_row(&rows, first), ids + first, page);
    }
    ht_truth_finish(truth);
    for (size_t query = 0; query < task.queries; query++)
        check_query(&task, truth, query, ht_vectors_row(&queries, query), &rows, ids);
    ht_truth_free(truth);
    free(ids);
    ht_vectors_free(&rows);
    ht_vectors_free(&queries);
}

static void every_metric_matches_on_every_spread(void **state) {
    (void)state;
    ht_random random = ht_random_make(1, "spreads");
    for (ht_metric metric = HT_L2; metric <= HT_COSINE; metric++)
        for (spread kind = NORMAL; kind <= BITS; kind++)
            check_problem((problem){metric, kind, 19, 8, 1500, 10, 0}, &random);
    check_problem((problem){HT_HAMMING, BITS, 64, 20, 1500, 10, 0}, &random);
    check_problem((problem){HT_JACCARD, BITS, 64, 20, 1500, 10, 0}, &random);
}

static void random_problems_match(void **state) {
    (void)state;
    ht_random random = ht_random_make(2, "problems");
    for (int round = 0; round < 200; round++) {
        problem task = {.metric = (ht_metric)ht_random_below(&random, 5)};
        task.spread = task.metric >= HT_HAMMING ? BITS : (spread)ht_random_below(&random, BITS);
        task.dim = 1 + ht_random_below(&random, round % 2 ? 4 : 70);
        task.queries = 1 + ht_random_below(&random, 6);
        task.rows = ht_random_below(&random, 700);
        task.k = 1 + ht_random_below(&random, round % 5 ? 12 : 300);
        task.id_range = round % 3 ? 0 : 1 + ht_random_below(&random, 400);
        check_problem(task, &random);
    }
}

static void the_extremes_of_each_size_match(void **state) {
    (void)state;
    static const problem problems[] = {
        {HT_L2, NORMAL, 4, 2, 40000, 16384, 30000}, /* several batches; ids repeat across them */
        {HT_IP, FAR, 3, 4, 20000, 10, 0},
        {HT_COSINE, NORMAL, HT_MAX_DIM, 2, 140, 3, 0},
        {HT_L2, NORMAL, 2, 20000, 20, 10, 0},
        {HT_L2, NORMAL, 8, 3, 4, 10, 0},
        {HT_L2, NORMAL, 8, 3, 0, 10, 0},
        {HT_L2, NORMAL, 8, 0, 50, 10, 0},
    };
    ht_random random = ht_random_make(3, "extremes");
    for (size_t i = 0; i < HT_COUNT(problems); i++)
        check_problem(problems[i], &random);
}

static void any_count_of_threads_matches(void **state) {
    (void)state;
    static const char *const settings[] = {"1", "5", "1000", "many"};
    ht_random random = ht_random_make(4, "threads");
    for (size_t i = 0; i < HT_COUNT(settings); i++) {
        setenv("OPENBLAS_NUM_THREADS", settings[i], 1);
        check_problem((problem){HT_L2, NORMAL, 8, 37, 600, 5, 0}, &random);
    }
    unsetenv("OPENBLAS_NUM_THREADS");
}

static void rows_that_are_not_finite_are_never_neighbours(void **state) {
    (void)state;
    float query[] = {1, 1};
    const float rows[] = {NAN, 1, INFINITY, 1, 1, -INFINITY, 2, 3};
    for (ht_metric metric = HT_L2; metric <= HT_COSINE; metric++) {
        ht_vectors queries = {query, 1, 2, 1};
        ht_truth *truth = ht_truth_new(&queries, metric, 3);
        ht_truth_add(truth, rows, (const int64_t[]){1, 2, 3, INT64_MIN}, 4);
        ht_truth_finish(truth);
        size_t count;
        assert_true(ht_truth_neighbours(truth, 0, &count)->id == INT64_MIN);
        assert_int_equal(count, 1);
        ht_truth_free(truth);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_metric_matches_on_every_spread),
        cmocka_unit_test(random_problems_match),
        cmocka_unit_test(the_extremes_of_each_size_match),
        cmocka_unit_test(any_count_of_threads_matches),
        cmocka_unit_test(rows_that_are_not_finite_are_never_neighbours),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
