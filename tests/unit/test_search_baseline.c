#include <math.h>

#include "support/analytic_engine.h"
#include "support/check.h"

/* Runs the search beside a build of `today`, and checks that the build outlives it. */
static ht_search_result run_beside(analytic_engine *engine, ht_search_plan plan,
                                   ht_graph_params today) {
    plan.baseline = (ht_prebuilt){analytic_build(engine, today), today, {1, 1, "", ""}, 1};
    ht_search_result result;
    ht_error err;
    check_ok(ht_search_run(&engine->base, &plan, &result, &err), &err);
    assert_int_equal(engine->alive, result.index && result.index != plan.baseline.index ? 2 : 1);
    if (result.index != plan.baseline.index)
        engine->base.drop(&engine->base, plan.baseline.index);
    return result;
}

static ht_search_plan one_index_plan(ht_target target, ht_graph_params params) {
    ht_search_plan plan = analytic_plan(target);
    plan.strategy = HT_STRATEGY_GUIDED;
    plan.space.m = (ht_range){params.m, params.m};
    plan.space.efc = (ht_range){params.efc, params.efc};
    return plan;
}

static void todays_parameters_are_built_once(void **state) {
    (void)state;
    analytic_engine engine = analytic_live(1);
    ht_graph_params today = {16, 128};
    ht_search_result result =
        run_beside(&engine, one_index_plan((ht_target){.min_recall = 0.95}, today), today);
    assert_int_equal(engine.builds, 1);
    assert_true(result.feasible && result.baseline_feasible);
    assert_int_equal(result.baseline.ef, result.answer.point.ef);
    analytic_release(&engine, &result);
}

static void the_baseline_gets_its_own_boundary(void **state) {
    (void)state;
    for (ht_strategy strategy = HT_STRATEGY_CHAT; strategy <= HT_STRATEGY_GUIDED; strategy++) {
        analytic_engine engine = analytic_live(2);
        ht_search_plan plan = analytic_plan((ht_target){.min_recall = 0.95});
        plan.strategy = strategy;
        ht_search_result result = run_beside(&engine, plan, (ht_graph_params){8, 32});
        assert_true(result.baseline_feasible && result.baseline.ef > result.answer.point.ef);
        check_near("its bound", 0.951, result.baseline.recall_lower, 0.001);
        analytic_release(&engine, &result);
    }
}

static void a_limit_on_speed_allows_for_the_overhead(void **state) {
    (void)state;
    const ht_graph_params params = {16, 128};
    const double added_s = 0.002;
    analytic_engine engine = analytic_live(3);
    engine.drift = 0;
    ht_search_plan plan =
        one_index_plan((ht_target){.min_qps = 250, .maximize = HT_MAXIMIZE_RECALL}, params);
    plan.overhead = (ht_overhead){.ratio = 3, .added[HT_TIME_QUERY] = added_s};
    ht_search_result result = run_beside(&engine, plan, params);
    double true_qps =
        1 / (1 / analytic_serving_qps(&engine, params, result.answer.point.ef) + added_s);
    check_near("in production", 265, true_qps, 20);
    check_near("as reported", true_qps, result.answer.point.qps, 20);
    analytic_release(&engine, &result);

    engine = analytic_live(3);
    plan.overhead.added[HT_TIME_QUERY] = 0.01;
    result = run_beside(&engine, plan, params);
    assert_false(result.feasible);
    assert_true(result.answer.point.qps < 100);
    check_contains(result.reason, "lower min-qps");
    analytic_release(&engine, &result);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(todays_parameters_are_built_once),
        cmocka_unit_test(the_baseline_gets_its_own_boundary),
        cmocka_unit_test(a_limit_on_speed_allows_for_the_overhead),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
