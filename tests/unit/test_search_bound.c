#include <math.h>

#include "common/random.h"
#include "common/stats.h"
#include "search/bound.h"
#include "support/check.h"

enum { K = 10, QUERIES = 300, RUNS = 1000 };

/* All misses fall on the share `hard` of the queries. */
static ht_probe sample(ht_random *random, double missed, double hard) {
    double recalls[QUERIES];
    for (size_t i = 0; i < QUERIES; i++) {
        int misses = 0;
        if (ht_random_uniform(random) < hard)
            for (int neighbour = 0; neighbour < K; neighbour++)
                misses += ht_random_uniform(random) < missed / hard;
        recalls[i] = 1 - (double)misses / K;
    }
    return (ht_probe){.recall = ht_mean(recalls, QUERIES),
                      .recall_se = ht_standard_deviation(recalls, QUERIES) / sqrt(QUERIES)};
}

static void the_bound_holds_as_often_as_it_claims(void **state) {
    (void)state;
    static const struct {
        const char *name;
        double missed, hard, confidence, miss_factor, miss_spread, tolerance;
    } cases[] = {
        {"independent misses", 0.05, 1, 0.95, 1, 0, 0.025},
        {"clustered misses", 0.05, 0.15, 0.95, 1, 0, 0.025},
        {"low recall", 0.3, 0.6, 0.95, 1, 0, 0.025},
        {"high recall", 0.01, 0.1, 0.95, 1, 0, 0.025},
        {"often no miss at all", 0.0003, 0.1, 0.95, 1, 0, 0.051},
        {"low confidence", 0.05, 0.3, 0.8, 1, 0, 0.04},
        {"another build", 0.05, 0.3, 0.95, 1.2, 0.06, 0.025},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_random random = ht_random_make(1, cases[i].name);
        double spread = cases[i].miss_spread;
        ht_engine_traits traits = {
            .k = K, .miss_factor = cases[i].miss_factor, .miss_spread = spread};
        ht_bound bound = ht_bound_make(&traits, cases[i].confidence);
        double held = 0;
        for (int run = 0; run < RUNS; run++) {
            double ours = cases[i].missed * (1 + spread * ht_random_normal(&random));
            double theirs = cases[i].missed * (1 + spread * ht_random_normal(&random));
            ht_probe probe = sample(&random, ours, cases[i].hard);
            double observations = ht_bound_observations(&bound, &probe, QUERIES);
            held += ht_bound_lower(&bound, probe.recall, observations) <=
                    1 - traits.miss_factor * theirs;
        }
        check_near(cases[i].name, cases[i].confidence, held / RUNS, cases[i].tolerance);
    }
}

static void a_perfect_sample_does_not_prove_perfect_recall(void **state) {
    (void)state;
    ht_engine_traits traits = {.k = K};
    ht_bound bound = ht_bound_make(&traits, 0.95);
    double observations = ht_bound_observations(&bound, &(ht_probe){.recall = 1}, 100);
    check_near("observations", 1000, observations, 0);
    check_near("n / (n + z^2)", 0.997302, ht_bound_lower(&bound, 1, observations), 1e-6);
    traits.exact_recall = true;
    bound = ht_bound_make(&traits, 0.95);
    check_near("exact", 1, ht_bound_lower(&bound, 1, observations), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_bound_holds_as_often_as_it_claims),
        cmocka_unit_test(a_perfect_sample_does_not_prove_perfect_recall),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
