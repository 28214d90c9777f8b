/* Statistics and random numbers. */
#include <math.h>

#include "common/random.h"
#include "common/stats.h"
#include "support/check.h"

#define DRAWS 20000

static void summaries_match_worked_examples(void **state) {
    (void)state;
    const double values[] = {4, 1, 10, 5};
    check_near("mean", 5, ht_mean(values, 4), 1e-12);
    check_near("deviation", sqrt(14), ht_standard_deviation(values, 4), 1e-12);
    check_near("least", 1, ht_quantile(values, 4, 0), 0);
    check_near("median", 4.5, ht_quantile(values, 4, 0.5), 1e-12);
    check_near("p90", 8.5, ht_quantile(values, 4, 0.9), 1e-12);
    check_near("greatest", 10, ht_quantile(values, 4, 1), 0);
    assert_true(isnan(ht_mean(values, 0)) && isnan(ht_quantile(values, 0, 0.5)));
    assert_true(ht_standard_deviation(values, 1) == 0);
}

static void quantiles_allow_infinite_values(void **state) {
    (void)state;
    const double values[] = {1, INFINITY, 2};
    assert_true(ht_quantile(values, 3, 0.5) == 2);
    assert_true(ht_quantile(values, 3, 1) == INFINITY);
}

static void the_normal_distribution_matches_its_tables(void **state) {
    (void)state;
    check_near("cdf", 0.841344746, ht_normal_cdf(1), 1e-9);
    check_near("median", 0, ht_normal_quantile(0.5), 0);
    check_near("95%", 1.644853627, ht_normal_quantile(0.95), 1e-9);
    check_near("0.1%", -3.090232306, ht_normal_quantile(0.001), 1e-9);
}

static void the_binomial_distribution_matches_sums_of_its_terms(void **state) {
    (void)state;
    static const struct {
        int trials;
        double share;
    } cases[] = {{1, 0.3}, {10, 0.5}, {299, 0.01}, {2000, 0.2}, {50000, 0.01}};
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        double trials = cases[i].trials, share = cases[i].share;
        double term = pow(1 - share, trials), sum = 0;
        for (int events = 0; events <= HT_MIN(cases[i].trials, 700); events++) {
            sum += term;
            check_near("cdf", sum, ht_binomial_cdf(events, trials, share), 1e-8);
            term *= (trials - events) / (events + 1) * share / (1 - share);
        }
    }
    check_near("no event", 1 - pow(0.05, 0.01), ht_binomial_upper(0, 100, 0.95), 1e-9);
    check_near("all but one", pow(0.95, 0.1), ht_binomial_upper(9, 10, 0.95), 1e-9);
    check_near("all", 1, ht_binomial_upper(10, 10, 0.95), 0);
}

static void sequences_and_hashes_never_change(void **state) {
    (void)state;
    ht_random zero = {0};
    assert_int_equal(ht_random_next(&zero), 0xE220A8397B1DCDAFU); /* SplitMix64's first */
    assert_int_equal(ht_hash("hnswtune", 8, 0), 0xAD0A120947E989CFU);
    assert_int_not_equal(ht_random_make(1, "a").state, ht_random_make(1, "b").state);
    assert_int_not_equal(ht_random_make(1, "a").state, ht_random_make(2, "a").state);
    uint64_t first = ht_random_unique();
    assert_int_not_equal(first, ht_random_unique());
}

static void draws_follow_their_distributions(void **state) {
    (void)state;
    static double uniform[DRAWS], normal[DRAWS];
    ht_random random = ht_random_make(1, "draws");
    for (size_t i = 0; i < DRAWS; i++) {
        uniform[i] = ht_random_uniform(&random);
        normal[i] = ht_random_normal(&random);
        assert_true(uniform[i] >= 0 && uniform[i] < 1);
    }
    check_near("uniform p25", 0.25, ht_quantile(uniform, DRAWS, 0.25), 0.01);
    check_near("normal mean", 0, ht_mean(normal, DRAWS), 0.025);
    check_near("normal p95", 1.645, ht_quantile(normal, DRAWS, 0.95), 0.05);
}

static void every_order_of_a_shuffle_is_as_likely(void **state) {
    (void)state;
    int seen[3][3] = {{0}};
    ht_random random = ht_random_make(1, "shuffle");
    for (int round = 0; round < 6000; round++) {
        int items[] = {0, 1, 2};
        ht_random_shuffle(&random, items, 3, sizeof *items);
        seen[items[0]][items[1]]++;
    }
    for (int first = 0; first < 3; first++)
        for (int second = 0; second < 3; second++)
            check_near("orders", first == second ? 0 : 1000, seen[first][second], 90);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(summaries_match_worked_examples),
        cmocka_unit_test(quantiles_allow_infinite_values),
        cmocka_unit_test(the_normal_distribution_matches_its_tables),
        cmocka_unit_test(the_binomial_distribution_matches_sums_of_its_terms),
        cmocka_unit_test(sequences_and_hashes_never_change),
        cmocka_unit_test(draws_follow_their_distributions),
        cmocka_unit_test(every_order_of_a_shuffle_is_as_likely),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
