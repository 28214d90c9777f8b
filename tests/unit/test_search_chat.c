#include <math.h>
#include <stdlib.h>

#include "search/chat.h"
#include "support/analytic_engine.h"
#include "support/check.h"

static const ht_target recall_floor = {.min_recall = 0.95};
static const ht_target qps_floor = {.min_qps = 5000, .maximize = HT_MAXIMIZE_RECALL};

static ht_search_result run(analytic_engine *engine, ht_search_plan plan) {
    ht_search_result result;
    ht_error err;
    check_ok(ht_search_run(&engine->base, &plan, &result, &err), &err);
    assert_int_equal(result.builds, engine->builds);
    assert_int_equal(result.probes, engine->probes);
    return result;
}

static void gives_the_answers_of_the_published_method(void **state) {
    (void)state;
    const struct {
        const char *name;
        ht_target target;
        int m, efc, ef;
    } cases[] = {
        {"recall floor", recall_floor, 23, 351, 78},
        {"QPS floor", qps_floor, 19, 373, 67},
        {"p95 limit", {.max_p95_ms = 0.2, .maximize = HT_MAXIMIZE_RECALL}, 19, 373, 67},
        {"p99 limit", {.max_p99_ms = 0.2, .maximize = HT_MAXIMIZE_RECALL}, 19, 373, 67},
        {"a QPS floor that never binds", {.min_recall = 0.95, .min_qps = 100}, 23, 351, 78},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        analytic_engine engine = analytic_exact();
        ht_search_result result = run(&engine, analytic_plan(cases[i].target));
        check_near(cases[i].name, cases[i].m, result.answer.params.m, 0);
        check_near(cases[i].name, cases[i].efc, result.answer.params.efc, 0);
        check_near(cases[i].name, cases[i].ef, result.answer.point.ef, 0);
        check_near("48 trials and the pilot", 49, result.builds, 0);
        bool fastest = cases[i].target.maximize == HT_MAXIMIZE_QPS;
        if (fastest)
            check_near(cases[i].name, 4032.65, result.answer.point.qps, 0.005);
        else
            check_near(cases[i].name, 0.925999, result.answer.point.recall, 5e-7);
        assert_true(result.feasible);
        assert_false(result.confirmed);
        assert_int_equal(result.stopped, HT_STOPPED_CONVERGED);
        assert_int_equal(engine.whole_probes, engine.probes);
        analytic_release(&engine, &result);
    }
}

static void visits_parameters_in_the_published_order(void **state) {
    (void)state;
    static const int ms[] = {24, 44, 17, 31, 26, 35, 23, 29, 27, 33, 32, 34};
    static const int first_efcs[] = {346, 686, 234, 460};
    analytic_engine engine = analytic_exact();
    ht_search_result result = run(&engine, analytic_plan(recall_floor));
    assert_int_equal(result.trial_count, 4 * HT_COUNT(ms));
    for (size_t i = 0; i < result.trial_count; i++)
        assert_int_equal(result.trials[i].params.m, ms[i / 4]);
    for (size_t i = 0; i < HT_COUNT(first_efcs); i++)
        assert_int_equal(result.trials[i].params.efc, first_efcs[i]);
    analytic_release(&engine, &result);
}

static void finds_the_boundary_despite_misleading_history(void **state) {
    (void)state;
    const struct {
        const char *name;
        ht_target target;
        ht_range likely;
        int want;
    } cases[] = {
        {"inside", recall_floor, {10, 1024}, 78},
        {"at the lower end", recall_floor, {78, 90}, 78},
        {"at the upper end", recall_floor, {40, 78}, 78},
        {"above the range", recall_floor, {20, 40}, 78},
        {"above a single value", recall_floor, {77, 77}, 78},
        {"never passes", {.min_recall = 0.99999}, {20, 40}, 1024},
        {"QPS: inside", qps_floor, {10, 1024}, 62},
        {"QPS: below the range", qps_floor, {200, 300}, 62},
        {"QPS: below a single value", qps_floor, {63, 63}, 62},
        {"QPS: never passes", {.min_qps = 1e6, .maximize = HT_MAXIMIZE_RECALL}, {50, 60}, 10},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        analytic_engine engine = analytic_exact();
        ht_error err;
        ht_evaluator evaluator = ht_evaluator_make(&engine.base, &cases[i].target, &err);
        ht_test_index tested = {.index = analytic_build(&engine, (ht_graph_params){23, 351})};
        int ef;
        check_ok(ht_chat_boundary(&evaluator, &tested, cases[i].likely, (ht_range){10, 1024}, &ef),
                 &err);
        check_near(cases[i].name, cases[i].want, ef, 0);
        check_near("one probe for each ef", (double)tested.count, engine.probes, 0);
        engine.base.drop(&engine.base, tested.index);
        free(tested.measurements);
    }
}

static void stays_within_any_ranges(void **state) {
    (void)state;
    ht_random random = ht_random_make(1, "ranges");
    for (int round = 0; round < 200; round++) {
        ht_search_plan plan = analytic_plan(round % 2 ? recall_floor : qps_floor);
        ht_range *ranges[] = {&plan.space.m, &plan.space.efc, &plan.space.ef};
        for (size_t i = 0; i < HT_COUNT(ranges); i++) {
            static const int widths[] = {0, 1, 3, 4, 40, 300};
            ranges[i]->lo = 2 + (int)ht_random_below(&random, 60);
            ranges[i]->hi = ranges[i]->lo + widths[ht_random_below(&random, HT_COUNT(widths))];
        }
        plan.strategy = round % 10 < 2 ? HT_STRATEGY_GUIDED : HT_STRATEGY_CHAT;
        analytic_engine engine = analytic_exact();
        ht_search_result result = run(&engine, plan);
        assert_true(result.trial_count > 0);
        for (size_t i = 0; i < result.trial_count; i++) {
            const ht_trial *trial = &result.trials[i];
            assert_in_range(trial->params.m, plan.space.m.lo, plan.space.m.hi);
            assert_in_range(trial->params.efc, plan.space.efc.lo,
                            HT_MAX(plan.space.efc.hi, trial->params.m));
            assert_in_range(trial->point.ef, plan.space.ef.lo, plan.space.ef.hi);
        }
        assert_true(engine.largest_ef <= plan.space.ef.hi);
        analytic_release(&engine, &result);
    }
}

static void meets_every_limit_of_a_combined_target(void **state) {
    (void)state;
    static const ht_target targets[] = {
        {.min_recall = 0.95, .min_qps = 3900},
        {.min_recall = 0.95, .max_p99_ms = 0.26},
        {.min_recall = 0.92, .min_qps = 5000, .maximize = HT_MAXIMIZE_RECALL},
        {.min_qps = 3000, .max_p95_ms = 0.2, .maximize = HT_MAXIMIZE_RECALL},
        {.min_recall = 0.95, .max_build_s = 2},
        {.min_recall = 0.95, .max_index_bytes = 60e6},
        {.min_qps = 5000, .max_build_s = 2, .maximize = HT_MAXIMIZE_RECALL},
    };
    for (size_t i = 0; i < 2 * HT_COUNT(targets); i++) {
        const ht_target *target = &targets[i / 2];
        analytic_engine engine = analytic_exact();
        ht_search_plan plan = analytic_plan(*target);
        plan.strategy = i % 2 ? HT_STRATEGY_GUIDED : HT_STRATEGY_CHAT;
        ht_search_result result = run(&engine, plan);
        const ht_trial *answer = &result.answer;
        assert_true(result.feasible);
        double qps = analytic_qps(answer->params, answer->point.ef);
        double limit_ms = fmax(target->max_p95_ms, target->max_p99_ms);
        assert_true(analytic_recall(answer->params, answer->point.ef) >= target->min_recall);
        assert_true(qps >= target->min_qps);
        assert_true(limit_ms == 0 || 1000 / qps <= limit_ms);
        assert_true(target->max_build_s == 0 || answer->build.build_s <= target->max_build_s);
        assert_true(target->max_index_bytes == 0 ||
                    answer->build.index_bytes <= target->max_index_bytes);
        for (size_t t = 0; t < result.trial_count; t++)
            assert_true((result.trials[t].state >= HT_TRIAL_OVER_LIMIT) ==
                        (result.trials[t].point.ef == 0));
        analytic_release(&engine, &result);
    }
}

static void each_part_saves_time(void **state) {
    (void)state;
    const struct {
        unsigned part;
        ht_target target;
    } cases[] = {
        {HT_WITHOUT_EF_NARROWING, recall_floor},
        {HT_WITHOUT_EFC_NARROWING, recall_floor},
        {HT_WITHOUT_PRUNING, {.min_recall = 0.95, .max_build_s = 10}},
        {HT_WITHOUT_PRUNING, {.min_recall = 0.95, .max_index_bytes = 70.5e6}},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        analytic_engine with = analytic_exact(), without = analytic_exact();
        ht_search_plan plan = analytic_plan(cases[i].target);
        ht_search_result whole = run(&with, plan);
        plan.ablations = cases[i].part;
        ht_search_result ablated = run(&without, plan);
        assert_true(with.now_s < without.now_s);
        assert_int_equal(whole.pruned > 0, cases[i].part == HT_WITHOUT_PRUNING);
        assert_int_equal(ablated.pruned, 0);
        check_near("answer", 1, whole.answer.point.qps / ablated.answer.point.qps, 0.02);
        check_near("pilot", analytic_qps((ht_graph_params){4, 8}, 10), whole.most_qps, 1e-6);
        analytic_release(&with, &whole);
        analytic_release(&without, &ablated);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(gives_the_answers_of_the_published_method),
        cmocka_unit_test(visits_parameters_in_the_published_order),
        cmocka_unit_test(finds_the_boundary_despite_misleading_history),
        cmocka_unit_test(each_part_saves_time),
        cmocka_unit_test(stays_within_any_ranges),
        cmocka_unit_test(meets_every_limit_of_a_combined_target),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
