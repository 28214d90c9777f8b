#include <math.h>

#include "common/stats.h"
#include "support/analytic_engine.h"
#include "support/check.h"

static const ht_target recall_floor = {.min_recall = 0.95, .confidence = 0.95};
static const ht_target qps_floor = {.min_qps = 600, .maximize = HT_MAXIMIZE_RECALL};

static ht_search_result run(analytic_engine *engine, ht_search_plan plan) {
    ht_search_result result;
    ht_error err;
    check_ok(ht_search_run(&engine->base, &plan, &result, &err), &err);
    assert_int_equal(result.builds, engine->builds);
    assert_int_equal(result.probes, engine->probes);
    return result;
}

static ht_search_plan small_plan(ht_target target) {
    ht_search_plan plan = analytic_plan(target);
    plan.space.m = (ht_range){16, 16};
    return plan;
}

static void confirming_moves_ef_either_way(void **state) {
    (void)state;
    static const double misses[] = {0.5, 1, 2};
    for (size_t i = 0; i < HT_COUNT(misses); i++) {
        analytic_engine engine = analytic_live(i);
        engine.confirm_misses = misses[i];
        ht_search_result result = run(&engine, small_plan(recall_floor));
        const ht_point *point = &result.answer.point;
        assert_true(result.feasible && result.confirmed);
        assert_non_null(result.index);
        check_near("recall on the unseen queries",
                   1 - misses[i] * (1 - analytic_recall(result.answer.params, point->ef)),
                   point->recall, 1e-12);
        check_near("the bound is just over the floor", 0.951, point->recall_lower, 0.001);
        check_near("margin", 0.004, point->recall - point->recall_lower, 0.001);
        assert_true(point->qps < 1500 && point->ranking_qps > 1500);
        assert_true(point->p50_ms > 0 && point->p95_ms > point->p50_ms);
        assert_true(point->p99_ms >= point->p95_ms);
        analytic_release(&engine, &result);
    }
}

static void allows_for_the_users_own_build(void **state) {
    (void)state;
    analytic_engine engine = analytic_live(1);
    engine.base.traits.miss_factor = 1.1;
    engine.base.traits.miss_spread = 0.03;
    ht_search_result result = run(&engine, small_plan(recall_floor));
    check_near("its recall", 0.9555, 1 - 1.1 * (1 - result.answer.point.recall), 0.0015);
    analytic_release(&engine, &result);
}

static void a_runner_up_replaces_a_winner_that_fails(void **state) {
    (void)state;
    analytic_engine engine = analytic_exact();
    engine.base.traits.queries[HT_QUERIES_CONFIRM] = 2000;
    engine.unlucky = (ht_graph_params){23, 351};
    ht_search_result result = run(&engine, analytic_plan(recall_floor));
    assert_true(result.feasible && result.confirmed);
    assert_int_equal(result.builds, 50);
    assert_non_null(result.index);
    for (size_t i = 0; i < result.trial_count; i++) {
        const ht_trial *trial = &result.trials[i];
        bool unlucky = trial->params.m == 23 && trial->params.efc == 351;
        assert_int_equal(trial->state, unlucky ? HT_TRIAL_MISSED : HT_TRIAL_FEASIBLE);
        assert_true(unlucky || trial->point.qps <= result.answer.point.qps);
    }
    analytic_release(&engine, &result);
}

static void what_cannot_be_confirmed_is_infeasible(void **state) {
    (void)state;
    analytic_engine engine = analytic_live(1);
    engine.confirm_misses = 1000;
    ht_search_result result = run(&engine, analytic_plan(recall_floor));
    assert_false(result.feasible || result.confirmed);
    assert_string_equal(result.answer.broken, "min-recall");
    assert_in_range(result.builds - (int)result.trial_count, 3, 4);
    analytic_release(&engine, &result);
}

static void explains_an_infeasible_target(void **state) {
    (void)state;
    static const struct {
        ht_target target;
        double recall_cap;
        const char *broken, *advice;
    } cases[] = {
        {{.min_recall = 0.95}, 0.9, "min-recall", "lower min-recall from 0.95 to 0.89"},
        {{.min_recall = 0.9995}, 0, "min-recall", "raise query-count"},
        {{.min_recall = 0.95, .min_qps = 5000}, 0, "min-qps", "or lower min-recall"},
        {{.min_qps = 5000, .maximize = HT_MAXIMIZE_RECALL}, 0, "min-qps", "ef=10, the smallest in"},
        {{.min_recall = 0.95, .max_p95_ms = 0.3}, 0, "max-p95", "raise max-p95"},
        {{.max_p99_ms = 0.3, .maximize = HT_MAXIMIZE_RECALL}, 0, "max-p99", "raise max-p99"},
        {{.min_recall = 0.999, .min_qps = 700, .maximize = HT_MAXIMIZE_RECALL},
         0,
         "min-recall",
         "relax the limits on speed"},
        {{.min_recall = 0.95, .max_build_s = 0.1}, 0, "max-build-time", "efConstruction=16, takes"},
        {{.min_recall = 0.95, .max_index_bytes = 1e6}, 0, "max-index-size", "takes up 62.9 MiB"},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        analytic_engine engine = analytic_live(i);
        engine.drift = 0;
        engine.recall_cap = cases[i].recall_cap;
        ht_search_result result = run(&engine, small_plan(cases[i].target));
        check_contains(result.reason, cases[i].advice);
        assert_false(result.feasible);
        assert_string_equal(result.answer.broken, cases[i].broken);
        analytic_release(&engine, &result);
    }
}

static void keeps_to_the_budget_with_time_to_confirm(void **state) {
    (void)state;
    for (int budget_s = 60; budget_s < 900; budget_s += 83) {
        analytic_engine engine = analytic_live((uint64_t)budget_s);
        ht_search_plan plan = analytic_plan(budget_s % 2 ? recall_floor : qps_floor);
        plan.budget_s = budget_s;
        ht_search_result result = run(&engine, plan);
        assert_int_equal(result.stopped, HT_STOPPED_BUDGET);
        assert_true(result.feasible && result.confirmed);
        check_near("seconds", budget_s - 40, engine.now_s, 40);
        assert_int_equal(engine.abandoned_builds, 0);
        analytic_release(&engine, &result);
    }
}

static void says_when_no_build_fits_the_budget(void **state) {
    (void)state;
    analytic_engine engine = analytic_live(1);
    ht_search_plan plan = analytic_plan(recall_floor);
    plan.budget_s = 5;
    ht_search_result result = run(&engine, plan);
    assert_int_equal(result.stopped, HT_STOPPED_BUDGET);
    assert_false(result.feasible);
    assert_int_equal(result.answer.params.m, 0);
    check_contains(result.reason, "raise the budget");
    analytic_release(&engine, &result);
}

static void count_trial(void *context, const ht_trial *trial, const ht_trial *best) {
    assert_true(best->point.ranking_qps >= trial->point.ranking_qps);
    ++*(size_t *)context;
}

/* Few turns, and a winner that fails, so that a sweep is short and covers the runner-up too. */
static analytic_engine sweep_engine(ht_graph_params unlucky) {
    analytic_engine engine = analytic_live(1);
    engine.drift = engine.jitter = 0;
    engine.request_ms = 50;
    engine.unlucky = unlucky;
    return engine;
}

static void a_failure_at_any_call_loses_nothing(void **state) {
    (void)state;
    static const ht_code failures[] = {HT_ECANCELLED, HT_EBUDGET, HT_EUNAVAILABLE};
    analytic_engine whole = sweep_engine((ht_graph_params){0});
    ht_search_plan plan = small_plan(recall_floor);
    plan.space.efc.hi = 400;
    ht_search_result result = run(&whole, plan);
    ht_graph_params winner = result.answer.params;
    analytic_release(&whole, &result);
    whole = sweep_engine(winner);
    result = run(&whole, plan);
    assert_true(result.builds > (int)result.trial_count + 1);
    analytic_release(&whole, &result);

    for (size_t i = 0; i < HT_COUNT(failures); i++) {
        for (int call = 1; call <= whole.calls; call++) {
            analytic_engine engine = sweep_engine(winner);
            engine.fail_at = call;
            engine.failure = failures[i];
            size_t finished = 0;
            plan.observer = (ht_search_observer){.context = &finished, .finished = count_trial};
            ht_error err;
            ht_code code = ht_search_run(&engine.base, &plan, &result, &err);
            assert_int_equal(code, failures[i] == HT_EUNAVAILABLE ? HT_EUNAVAILABLE : HT_OK);
            assert_int_equal(result.trial_count, finished);
            assert_true((result.answer.params.m != 0) == (finished > 0));
            assert_true(result.feasible || result.reason[0]);
            if (failures[i] == HT_EBUDGET) {
                assert_int_equal(result.stopped, HT_STOPPED_BUDGET);
            } else {
                assert_int_equal(result.stopped, HT_STOPPED_INTERRUPTED);
                assert_int_equal(engine.calls, call);
                assert_int_equal(result.feasible, finished > 0);
                assert_false(result.confirmed);
            }
            analytic_release(&engine, &result);
        }
    }
}

/* How far the trials' ranking speeds stray from the truth, beyond a factor that all share. */
static double ranking_error(uint64_t seed, bool with_reference) {
    analytic_engine engine = analytic_live(seed);
    engine.base.traits.steady_clock = !with_reference;
    ht_search_result result = run(&engine, analytic_plan(recall_floor));
    double errors[64];
    size_t count = HT_MIN(result.trial_count, HT_COUNT(errors));
    for (size_t i = 0; i < count; i++) {
        const ht_trial *trial = &result.trials[i];
        errors[i] = log(trial->point.ranking_qps / analytic_qps(trial->params, trial->point.ef));
    }
    analytic_release(&engine, &result);
    return ht_standard_deviation(errors, count);
}

static void the_reference_cancels_drift(void **state) {
    (void)state;
    for (uint64_t seed = 0; seed < 5; seed++) {
        check_near("with a reference", 0, ranking_error(seed, true), 0.01);
        assert_true(ranking_error(seed, false) > 0.08);
    }
}

static void a_qps_floor_holds_under_drift(void **state) {
    (void)state;
    enum { RUNS = 40 };
    double shares[RUNS];
    int incumbent = 0;
    for (int i = 0; i < RUNS; i++) {
        analytic_engine engine = analytic_live((uint64_t)i);
        ht_search_plan plan = analytic_plan(qps_floor);
        plan.target.min_qps = 500;
        plan.budget_s = 600;
        ht_search_result result = run(&engine, plan);
        assert_true(result.feasible);
        assert_true(result.answer.point.qps >= 500);
        shares[i] =
            analytic_serving_qps(&engine, result.answer.params, result.answer.point.ef) / 500;
        incumbent += shares[i] >= 0.98;
        analytic_release(&engine, &result);
    }
    assert_in_range(incumbent, RUNS * 9 / 10, RUNS);
    check_near("mean margin", 1.1, ht_mean(shares, RUNS), 0.08);
}

static void slow_requests_do_not_slow_the_search(void **state) {
    (void)state;
    analytic_engine engine = analytic_live(1);
    engine.request_ms = 15;
    ht_search_result result =
        run(&engine, small_plan((ht_target){.min_recall = 0.95, .min_qps = 25}));
    assert_true(result.feasible);
    assert_true(engine.serving_s < 10); /* one whole set would take 30 s */
    analytic_release(&engine, &result);
}

static void refuses_a_bad_plan_before_any_build(void **state) {
    (void)state;
    static const struct {
        ht_search_plan plan;
        const char *cause;
    } cases[] = {
        {{.space = {{9, 8}, {8, 9}, {10, 11}}}, "m-range 9-8"},
        {{.space = {{8, 9}, {0, 9}, {10, 11}}}, "efc-range 0-9"},
        {{.space = {{8, 9}, {8, 9}, {10, HT_MAX_EF + 1}}}, "ef-range 10-65537"},
        {{.target.min_recall = 95}, "min-recall 95"},
        {{.target.confidence = 1}, "confidence 1"},
        {{.target.min_hard_recall = 90}, "min-hard-recall 90"},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        analytic_engine engine = analytic_exact();
        ht_search_result result;
        ht_error err;
        assert_int_equal(ht_search_run(&engine.base, &cases[i].plan, &result, &err), HT_EINPUT);
        check_contains(err.message, cases[i].cause);
        assert_int_equal(engine.calls, 0);
        analytic_release(&engine, &result);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(confirming_moves_ef_either_way),
        cmocka_unit_test(allows_for_the_users_own_build),
        cmocka_unit_test(a_runner_up_replaces_a_winner_that_fails),
        cmocka_unit_test(what_cannot_be_confirmed_is_infeasible),
        cmocka_unit_test(explains_an_infeasible_target),
        cmocka_unit_test(keeps_to_the_budget_with_time_to_confirm),
        cmocka_unit_test(says_when_no_build_fits_the_budget),
        cmocka_unit_test(a_failure_at_any_call_loses_nothing),
        cmocka_unit_test(the_reference_cancels_drift),
        cmocka_unit_test(a_qps_floor_holds_under_drift),
        cmocka_unit_test(slow_requests_do_not_slow_the_search),
        cmocka_unit_test(refuses_a_bad_plan_before_any_build),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
