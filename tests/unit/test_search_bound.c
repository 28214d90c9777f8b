/* Seeded simulations of how often the lower bound on recall holds. */
#include <math.h>

#include "common/random.h"
#include "common/stats.h"
#include "search/bound.h"
#include "support/check.h"

enum { K = 10, RUNS = 1000 };

/* The share `lost` of the queries miss everything. The others miss the share `missed` of their
 * neighbours, and all of those misses fall on the share `hard` of them. */
typedef struct {
    double missed, hard, lost;
} population;

static double recall_of(population all) {
    return (1 - all.lost) * (1 - all.missed);
}

static ht_probe sample(ht_random *random, population all, size_t queries) {
    static double recalls[2000];
    for (size_t i = 0; i < queries; i++) {
        int misses = 0;
        if (ht_random_uniform(random) < all.lost)
            misses = K;
        else if (ht_random_uniform(random) < all.hard)
            for (int neighbour = 0; neighbour < K; neighbour++)
                misses += ht_random_uniform(random) < all.missed / all.hard;
        recalls[i] = 1 - (double)misses / K;
    }
    return (ht_probe){.recall = ht_mean(recalls, queries),
                      .recall_se = ht_standard_deviation(recalls, queries) / sqrt((double)queries)};
}

static double lower_of(const ht_bound *bound, ht_probe probe, size_t queries) {
    return ht_bound_lower(bound, probe.recall, ht_bound_observations(bound, &probe, queries),
                          queries);
}

/* Less two standard errors of the simulation itself. */
static void check_coverage(const char *name, double confidence, double incumbent) {
    double least = confidence - 2 * sqrt(confidence * (1 - confidence) / RUNS);
    if (incumbent / RUNS < least)
        fail_msg("%s: incumbent in %.3f of the runs, not %g", name, incumbent / RUNS, confidence);
}

static void the_bound_holds_as_often_as_it_claims(void **state) {
    (void)state;
    static const struct {
        const char *name;
        size_t queries;
        population all;
        double confidence, miss_factor, miss_spread;
    } cases[] = {
        {"independent misses", 300, {0.05, 1, 0}, 0.95, 1, 0},
        {"clustered misses", 300, {0.05, 0.15, 0}, 0.95, 1, 0},
        {"low recall", 300, {0.3, 0.6, 0}, 0.95, 1, 0},
        {"high recall", 300, {0.01, 0.1, 0}, 0.95, 1, 0},
        {"often no miss at all", 300, {0.0003, 0.1, 0}, 0.95, 1, 0},
        {"low confidence", 300, {0.05, 0.3, 0}, 0.8, 1, 0},
        {"another build", 300, {0.05, 0.3, 0}, 0.95, 1.2, 0.06},
        {"ten queries, a fifth lost", 10, {0.02, 1, 0.2}, 0.95, 1, 0},
        {"one lost in a hundred", 100, {0, 0, 0.01}, 0.95, 1, 0},
        {"just too many lost to go unseen", 100, {0, 0, 0.031}, 0.95, 1, 0},
        {"lost among ordinary misses", 100, {0.03, 0.5, 0.04}, 0.95, 1, 0},
        {"the same at a high confidence", 100, {0.03, 0.5, 0.05}, 0.99, 1, 0},
        {"few lost among many", 2000, {0.002, 0.05, 0.002}, 0.95, 1, 0},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_random random = ht_random_make(1, cases[i].name);
        double spread = cases[i].miss_spread, incumbent = 0;
        ht_engine_traits traits = {
            .k = K, .miss_factor = cases[i].miss_factor, .miss_spread = spread};
        ht_bound bound = ht_bound_make(&traits, cases[i].confidence);
        for (int run = 0; run < RUNS; run++) {
            population ours = cases[i].all, theirs = ours;
            ours.missed *= 1 + spread * ht_random_normal(&random);
            theirs.missed *= traits.miss_factor * (1 + spread * ht_random_normal(&random));
            ht_probe probe = sample(&random, ours, cases[i].queries);
            incumbent += lower_of(&bound, probe, cases[i].queries) <= recall_of(theirs);
        }
        check_coverage(cases[i].name, cases[i].confidence, incumbent);
    }
}

static void many_ordinary_queries_cost_little_beyond_their_standard_error(void **state) {
    (void)state;
    ht_random random = ht_random_make(1, "ordinary");
    ht_bound bound = ht_bound_make(&(ht_engine_traits){.k = K}, 0.95);
    for (size_t queries = 1000; queries <= 2000; queries += 1000) {
        ht_probe probe = sample(&random, (population){0.045, 0.4, 0}, queries);
        double beyond = probe.recall - bound.z * probe.recall_se - lower_of(&bound, probe, queries);
        check_near("in lost queries", 1.7, beyond * (double)queries, 0.3);
    }
}

static void a_perfect_sample_does_not_prove_perfect_recall(void **state) {
    (void)state;
    const ht_probe perfect = {.recall = 1};
    ht_engine_traits traits = {.k = K};
    ht_bound bound = ht_bound_make(&traits, 0.95);
    check_near("no lost query in 100", pow(0.05, 0.01), lower_of(&bound, perfect, 100), 1e-9);
    check_near("queries for 0.995", 598, ht_bound_queries_needed(0.995, 0.95), 0);
    assert_true(lower_of(&bound, perfect, 597) < 0.995 && lower_of(&bound, perfect, 598) > 0.995);
    check_near("nothing found", 0, lower_of(&bound, (ht_probe){0}, 100), 0);
    bound = ht_bound_make(&traits, 0.5);
    check_near("no margin asked for", 1, lower_of(&bound, perfect, 100), 0);
    traits.exact_recall = true;
    bound = ht_bound_make(&traits, 0.95);
    check_near("exact", 1, lower_of(&bound, perfect, 100), 0);
}

/* Recall is measured against estimated neighbours, and scaled by a check of those on few queries.
 */
static void the_bound_allows_for_the_error_of_estimated_neighbours(void **state) {
    (void)state;
    enum { QUERIES = 500, CHECKED = 48 };
    static const population against_reference = {0.02, 0.2, 0};
    static const population references[] = {{0.03, 0.2, 0}, {0, 0, 0.02}, {0.01, 0.1, 0.06}};
    for (size_t i = 0; i < HT_COUNT(references); i++) {
        ht_random random = ht_random_make(i, "estimate");
        ht_bound plain = ht_bound_make(&(ht_engine_traits){.k = K}, 0.95);
        double truth = recall_of(against_reference) * recall_of(references[i]);
        double incumbent = 0, held_without = 0;
        for (int run = 0; run < RUNS; run++) {
            ht_probe check = sample(&random, references[i], CHECKED);
            ht_probe probe = sample(&random, against_reference, QUERIES);
            probe.recall *= check.recall;
            ht_engine_traits traits = {
                .k = K, .truth_margin = check.recall - lower_of(&plain, check, CHECKED)};
            ht_bound bound = ht_bound_make(&traits, 0.95);
            incumbent += lower_of(&bound, probe, QUERIES) <= truth;
            held_without += lower_of(&plain, probe, QUERIES) <= truth;
        }
        check_coverage("with the check's margin", 0.95, incumbent);
        assert_true(held_without < 0.85 * RUNS);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_bound_holds_as_often_as_it_claims),
        cmocka_unit_test(many_ordinary_queries_cost_little_beyond_their_standard_error),
        cmocka_unit_test(a_perfect_sample_does_not_prove_perfect_recall),
        cmocka_unit_test(the_bound_allows_for_the_error_of_estimated_neighbours),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
