/* Scoring answers against the truth. */
#include <math.h>

#include "support/check.h"
#include "workload/truth.h"

#define IDS(...) ((const int64_t[]){__VA_ARGS__})
#define FLOATS(...) ((const float[]){__VA_ARGS__})

/* One query among rows of one dimension, whose ids are their positions. */
static ht_truth *truth_of(ht_metric metric, float query, const float *rows, size_t count,
                          size_t k) {
    ht_vectors queries = {&query, 1, 1, 1};
    ht_truth *truth = ht_truth_new(&queries, metric, k);
    for (size_t i = 0; i < count; i++)
        ht_truth_add(truth, &rows[i], IDS((int64_t)i), 1);
    ht_truth_finish(truth);
    return truth;
}

static size_t hits_of(const ht_truth *truth, const int64_t *ids, const float *scores,
                      size_t count) {
    return ht_truth_score(truth, 0, ids, scores, count).hits;
}

static void a_tie_within_rounding_is_a_hit(void **state) {
    (void)state;
    ht_truth *truth = truth_of(HT_L2, 0, FLOATS(1, 2, -2, nextafterf(2, 3), 2.0001F, 9), 6, 2);
    for (int64_t id = 1; id <= 5; id++)
        assert_int_equal(hits_of(truth, IDS(0, id), NULL, 2), id <= 3 ? 2 : 1);
    assert_int_equal(hits_of(truth, IDS(0, 1, 2, 3), NULL, 4), 2);
    ht_truth_free(truth);
}

static void a_repeated_id_counts_once(void **state) {
    (void)state;
    ht_truth *truth = truth_of(HT_L2, 0, FLOATS(1, 2, 3, 4), 4, 3);
    assert_int_equal(hits_of(truth, IDS(1, 0, 1), NULL, 3), 2);
    assert_int_equal(hits_of(truth, NULL, NULL, 0), 0);
    ht_truth_free(truth);
}

static void scores_are_ignored_while_every_tie_is_kept(void **state) {
    (void)state;
    ht_truth *truth = truth_of(HT_L2, 0, FLOATS(1, 2, 3, 4), 4, 2);
    assert_int_equal(hits_of(truth, IDS(2, 77), FLOATS(4, 4), 2), 0);
    assert_int_equal(hits_of(truth, IDS(0, 1), FLOATS(1e9F, NAN), 2), 2);
    ht_truth_free(truth);
}

static void scores_decide_when_ties_overflow(void **state) {
    (void)state;
    static const struct {
        ht_metric metric;
        float query, tie, other;
    } cases[] = {{HT_L2, 1, 4, 36},
                 {HT_IP, 2, 6, -10},
                 {HT_COSINE, 2, 1, -1},
                 {HT_COSINE, 0, 0, NAN},
                 {HT_L2, 3, 0, 64}};
    float rows[500] = {-5};
    for (size_t i = 1; i < HT_COUNT(rows); i++)
        rows[i] = 3;
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_truth *truth = truth_of(cases[i].metric, cases[i].query, rows, HT_COUNT(rows), 2);
        float tie = cases[i].tie;
        for (int64_t id = 2; id < 500; id++)
            assert_int_equal(hits_of(truth, IDS(id - 1, id), FLOATS(tie, tie), 2), 2);
        assert_int_equal(hits_of(truth, IDS(250, 250), FLOATS(tie, tie), 2), 1);
        assert_int_equal(hits_of(truth, IDS(250, 900), FLOATS(tie, cases[i].other), 2), 1);
        ht_truth_free(truth);
    }
}

static void fewer_rows_than_k_are_all_that_is_wanted(void **state) {
    (void)state;
    ht_truth *truth = truth_of(HT_IP, 1, FLOATS(1, 2), 2, 10);
    ht_hits hits = ht_truth_score(truth, 0, IDS(1, 5), FLOATS(2, 1), 2);
    assert_int_equal(hits.hits, 1);
    assert_int_equal(hits.wanted, 2);
    ht_truth_free(truth);
}

static void the_summary_is_a_ratio_of_totals(void **state) {
    (void)state;
    double recall, error;
    ht_recall_summarize((const ht_hits[]){{10, 10}, {8, 10}, {6, 10}}, 3, &recall, &error);
    check_near("recall", 0.8, recall, 1e-12);
    check_near("error", 0.2 / sqrt(3), error, 1e-12);
    ht_recall_summarize((const ht_hits[]){{1, 1}, {0, 3}}, 2, &recall, &error);
    check_near("uneven recall", 0.25, recall, 1e-12);
    check_near("uneven error", 0.375, error, 1e-12);
    ht_recall_summarize((const ht_hits[]){{0, 0}, {0, 0}}, 2, &recall, &error);
    assert_true(recall == 1 && error == 0);
    ht_recall_summarize((const ht_hits[]){{1, 2}}, 1, &recall, &error);
    assert_true(recall == 0.5 && error == 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tie_within_rounding_is_a_hit),
        cmocka_unit_test(a_repeated_id_counts_once),
        cmocka_unit_test(scores_are_ignored_while_every_tie_is_kept),
        cmocka_unit_test(scores_decide_when_ties_overflow),
        cmocka_unit_test(fewer_rows_than_k_are_all_that_is_wanted),
        cmocka_unit_test(the_summary_is_a_ratio_of_totals),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
