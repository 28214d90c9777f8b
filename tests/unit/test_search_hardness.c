/* Seeded simulations of the hard queries, where each build has its own bad luck. */
#include <math.h>
#include <stdlib.h>

#include "common/random.h"
#include "common/stats.h"
#include "search/assess.h"
#include "search/search.h"
#include "support/check.h"

enum { K = 10, EF = 40 };

static const ht_range efs = {10, 1024};

typedef struct {
    ht_engine base;
    ht_random random;
    double *difficulties[2]; /* by ht_query_role */
} sampled_engine;

/* For each neighbour of each query, the ef from which this build finds it. */
typedef struct {
    double *needed[2];
} sampled_index;

static ht_code build(ht_engine *base, ht_graph_params params, double deadline_s, ht_index **index,
                     ht_build *out, ht_error *err) {
    (void)params, (void)deadline_s, (void)err;
    sampled_engine *self = (sampled_engine *)base;
    sampled_index *built = ht_alloc(1, sizeof *built);
    for (int set = 0; set < 2; set++) {
        built->needed[set] = ht_alloc(base->traits.queries[set] * K, sizeof(double));
        for (size_t query = 0; query < base->traits.queries[set]; query++) {
            double luck = exp(0.4 * ht_random_normal(&self->random));
            for (size_t i = 0; i < K; i++)
                built->needed[set][query * K + i] = 5 * self->difficulties[set][query] * luck /
                                                    sqrt(1 - ht_random_uniform(&self->random));
        }
    }
    *index = (ht_index *)built;
    *out = (ht_build){1, 1, "clock", "formula"};
    return HT_OK;
}

static ht_code probe(ht_engine *base, ht_index *index, const ht_probe_request *request,
                     ht_probe *out, ht_error *err) {
    (void)err;
    const double *needed = ((sampled_index *)index)->needed[request->set];
    size_t count = base->traits.queries[request->set];
    double *recalls =
        request->query_recalls ? request->query_recalls : ht_alloc(count, sizeof *recalls);
    for (size_t query = 0; query < count; query++) {
        int found = 0;
        for (size_t i = 0; i < K; i++)
            found += needed[query * K + i] <= request->ef;
        recalls[query] = (double)found / K;
    }
    double se = ht_standard_deviation(recalls, count) / sqrt((double)count);
    *out = (ht_probe){ht_mean(recalls, count), se, 1e4 / request->ef, 1, 1, 1, .hard_recall = NAN};
    if (!request->query_recalls)
        free(recalls);
    return HT_OK;
}

static void drop(ht_engine *base, ht_index *index) {
    (void)base;
    for (int set = 0; index && set < 2; set++)
        free(((sampled_index *)index)->needed[set]);
    free(index);
}

static double now_s(ht_engine *base) {
    (void)base;
    return 0;
}

static sampled_engine engine_make(uint64_t seed, size_t searching, size_t confirming) {
    sampled_engine self = {.base = {.traits = {.k = K,
                                               .queries = {searching, confirming},
                                               .steady_clock = true,
                                               .one_load = true},
                                    .build = build,
                                    .probe = probe,
                                    .drop = drop,
                                    .now_s = now_s},
                           .random = ht_random_make(seed, "sampled engine")};
    for (int set = 0; set < 2; set++) {
        self.difficulties[set] = ht_alloc(self.base.traits.queries[set], sizeof(double));
        for (size_t i = 0; i < self.base.traits.queries[set]; i++)
            self.difficulties[set][i] = exp(0.4 * ht_random_normal(&self.random));
    }
    return self;
}

static void engine_free(sampled_engine *self) {
    free(self->difficulties[HT_QUERIES_SEARCH]);
    free(self->difficulties[HT_QUERIES_CONFIRM]);
}

/* Builds an index, and audits it at `ef`. */
static ht_point audit(sampled_engine *engine, int ef) {
    ht_index *index;
    ht_build built;
    ht_error err;
    ht_assessment found;
    ht_assess_plan plan = {.target.min_hard_recall = 0.9, .ef_range = efs, .ef = ef};
    check_ok(build(&engine->base, (ht_graph_params){0}, INFINITY, &index, &built, &err), &err);
    check_ok(ht_assess(&engine->base, index, &plan, &found, &err), &err);
    drop(&engine->base, index);
    engine_free(engine);
    return found.given;
}

static void an_audit_finds_what_the_tuning_promised(void **state) {
    (void)state;
    enum { RUNS = 24 };
    double differences[RUNS];
    for (uint64_t run = 0; run < RUNS; run++) {
        sampled_engine engine = engine_make(run, 1000, 1000);
        ht_search_plan plan = {.strategy = (ht_strategy)(run % 2),
                               .target.min_hard_recall = 0.9,
                               .space = {{8, 32}, {64, 64}, efs}};
        ht_search_result result;
        ht_error err;
        check_ok(ht_search_run(&engine.base, &plan, &result, &err), &err);
        assert_true(result.feasible && result.confirmed && result.builds > 1);
        ht_point promised = result.answer.point;
        drop(&engine.base, result.index);
        ht_search_result_free(&result);
        ht_point found = audit(&engine, promised.ef);
        differences[run] = found.hard_recall - promised.hard_recall;
    }
    check_near("found less promised", 0, ht_mean(differences, RUNS), 0.007);
}

static void the_bound_on_the_hard_queries_holds(void **state) {
    (void)state;
    enum { RUNS = 300 };
    static const struct {
        size_t queries;
        int ef;
    } cases[] = {{50, EF}, {400, EF / 2}, {400, EF}};
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        sampled_engine all = engine_make(RUNS, 40000, 0);
        double truth = audit(&all, cases[i].ef).hard_recall;
        int incumbent = 0;
        for (uint64_t run = 0; run < RUNS; run++) {
            sampled_engine some = engine_make(run, cases[i].queries, 0);
            incumbent += audit(&some, cases[i].ef).hard_recall_lower <= truth;
        }
        assert_in_range(incumbent, RUNS * 94 / 100, RUNS);
    }
}

static void what_estimated_neighbours_lack_falls_on_the_hard_queries(void **state) {
    (void)state;
    sampled_engine exact = engine_make(1, 2000, 0), estimated = engine_make(1, 2000, 0);
    estimated.base.traits.truth_missed = 0.004;
    estimated.base.traits.truth_margin = 0.01;
    ht_point plain = audit(&exact, EF), point = audit(&estimated, EF);
    check_near("recall", plain.hard_recall - 0.02, point.hard_recall, 1e-9);
    check_near("margin", hypot(plain.hard_recall - plain.hard_recall_lower, 0.05),
               point.hard_recall - point.hard_recall_lower, 1e-3);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_audit_finds_what_the_tuning_promised),
        cmocka_unit_test(the_bound_on_the_hard_queries_holds),
        cmocka_unit_test(what_estimated_neighbours_lack_falls_on_the_hard_queries),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
