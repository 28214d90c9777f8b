#include "support/check.h"

#include <math.h>

#include "engine/prober.h"

enum { ROWS = 100, QUERIES = 30, K = 4 };

/* Row i lies at i, and query q just past row 10 + q. This index finds the `ef` nearest of the four,
 * makes up the rest with far rows, and takes 1 ms a request and 0.1 ms a query. */
static ht_code search(const void *index, ht_query_batch batch, ht_answers *out, ht_error *err) {
    size_t count = batch.count;
    int ef = batch.ef;
    (void)index;
    static const int offsets[K] = {0, 1, -1, 2};
    if (ef == 0)
        return ht_fail(err, HT_EREFUSED, NULL, "no");
    for (size_t i = 0; i < count; i++) {
        int64_t row = (int64_t)((const float *)batch.queries)[i];
        out->found[i] = K;
        for (int j = 0; j < K; j++) {
            out->ids[i * K + (size_t)j] = j < ef ? row + offsets[j] : ROWS - 1 - j;
            out->scores[i * K + (size_t)j] = j < ef ? 1e5F : 1e6F;
        }
    }
    out->seconds = 1e-3 + 1e-4 * (double)count;
    return HT_OK;
}

static void open_query_set(ht_query_set *query_set) {
    float rows[ROWS], queries[QUERIES];
    int64_t ids[ROWS];
    for (int i = 0; i < ROWS; i++)
        rows[i] = (float)(ids[i] = i);
    for (int i = 0; i < QUERIES; i++)
        queries[i] = 10.25F + (float)i;
    ht_query_set_open(query_set, (ht_vector_space){HT_FLOAT32, 1, HT_L2}, queries, QUERIES, K);
    ht_query_set_add_rows(query_set, rows, ids, ROWS);
    ht_truth_finish(query_set->truth);
}

static void recall_and_speed_follow_the_load_and_the_scaling(void **state) {
    (void)state;
    static const struct {
        const char *name;
        ht_probe_request request;
        ht_serving serving;
        ht_scaling scaling;
        size_t depth;
        double recall, qps, p99_ms;
    } cases[] = {
        {"one ranking batch", {.ef = 3}, {1, 1}, {.repeat = 1}, K, 0.75, 7500, 4},
        {"served singly",
         {.ef = 4, .load = HT_LOAD_SERVING},
         {1, 1},
         {.repeat = 1},
         K,
         1,
         1 / 1.1e-3,
         1.1},
        {"a batch larger than the set",
         {.ef = 4, .load = HT_LOAD_SERVING, .first = 25, .count = 7},
         {40, 1},
         {.repeat = 1},
         K,
         NAN,
         8000,
         5},
        {"only the nearest two count", {.ef = 1}, {1, 1}, {.repeat = 1}, 2, 0.5, 7500, 4},
        {"a sample for ten segments",
         {.ef = 3, .load = HT_LOAD_SERVING},
         {1, 1},
         {.miss_factor = 0.4, .repeat = 10},
         K,
         0.9,
         500,
         2},
    };
    ht_query_set query_set;
    open_query_set(&query_set);
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        query_set.depth = cases[i].depth;
        ht_prober prober = {&query_set, cases[i].serving, &cases[i].scaling, 1000,
                            .search = search};
        ht_probe probe;
        ht_error err;
        check_ok(ht_prober_run(&prober, NULL, &cases[i].request, &probe, &err), &err);
        if (isnan(cases[i].recall))
            assert_true(isnan(probe.recall));
        else
            check_near(cases[i].name, cases[i].recall, probe.recall, 1e-9);
        check_near(cases[i].name, cases[i].qps, probe.qps, 1e-3);
        check_near(cases[i].name, cases[i].p99_ms, probe.p99_ms, 1e-9);
    }
    ht_query_set_close(&query_set);
}

static double recall_at(const ht_prober *prober, int ef) {
    ht_probe probe;
    ht_error err;
    check_ok(ht_prober_run(prober, NULL, &(ht_probe_request){.ef = ef}, &probe, &err), &err);
    return probe.recall;
}

static void only_synthetic_queries_are_corrected(void **state) {
    (void)state;
    ht_query_set query_set;
    open_query_set(&query_set);
    ht_prober prober = {&query_set, {1, 1}, NULL, 1000, .search = search};
    query_set.correction = (ht_correction){2, {{1, 0.75, {1, 0}}, {3, 0.25, {2, 0.1}}}};
    check_near("none", 0.75, recall_at(&prober, 3), 1e-9);
    query_set.synthetic = (ht_span){0, QUERIES};
    check_near("all", 0.75 * 0.75, recall_at(&prober, 3), 1e-9);
    check_near("all, at another ef", 0.25, recall_at(&prober, 1), 1e-9);
    query_set.synthetic = (ht_span){QUERIES / 2, QUERIES / 2};
    check_near("half", (0.75 + 0.75 * 0.75) / 2, recall_at(&prober, 3), 1e-9);
    ht_query_set_close(&query_set);
}

static void a_reference_search_replaces_the_exact_neighbours(void **state) {
    (void)state;
    ht_query_set query_set;
    open_query_set(&query_set);
    query_set.search = (ht_span){0, QUERIES};
    for (size_t i = 0; i < QUERIES; i++) /* as if every neighbour had been replaced */
        ((float *)query_set.stored)[i] += 50;
    ht_prober prober = {&query_set, {1, 1}, NULL, 1000, .search = search};
    check_near("stale", 0, recall_at(&prober, 3), 1e-9);
    prober.reference_ef = K;
    check_near("by the reference", 0.75, recall_at(&prober, 3), 1e-9);
    ht_query_set_close(&query_set);
}

static void a_failure_of_any_client_fails_the_probe(void **state) {
    (void)state;
    ht_query_set query_set;
    open_query_set(&query_set);
    ht_prober prober = {&query_set, {1, 8}, NULL, 1000, .search = search};
    ht_probe probe;
    ht_error err;
    ht_probe_request request = {.ef = 0, .load = HT_LOAD_SERVING};
    assert_int_equal(ht_prober_run(&prober, NULL, &request, &probe, &err), HT_EREFUSED);
    assert_string_equal(err.message, "no");
    ht_query_set_close(&query_set);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(recall_and_speed_follow_the_load_and_the_scaling),
        cmocka_unit_test(only_synthetic_queries_are_corrected),
        cmocka_unit_test(a_reference_search_replaces_the_exact_neighbours),
        cmocka_unit_test(a_failure_of_any_client_fails_the_probe),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
