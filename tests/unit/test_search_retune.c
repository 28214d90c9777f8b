#include <math.h>
#include <string.h>

#include "search/drift.h"
#include "support/analytic_engine.h"
#include "support/check.h"

typedef double (*shape)(ht_graph_params);

static const ht_target recall_floor = {.min_recall = 0.95};

static double harder(ht_graph_params at) {
    return 0.4 * pow(at.m / 16.0, 0.15);
}

static double harder_and_dislikes_efc(ht_graph_params at) {
    return 0.7 / (1 + at.efc / 150.0);
}

static double needs_a_large_m(ht_graph_params at) {
    return 0.03 * pow(at.m / 16.0, 2);
}

static ht_search_result search(analytic_engine *engine, const ht_search_plan *plan) {
    ht_search_result result;
    ht_error err;
    check_ok(ht_search_run(&engine->base, plan, &result, &err), &err);
    assert_int_equal(result.builds, engine->builds);
    return result;
}

typedef struct {
    analytic_engine engine;
    ht_search_result result;
    ht_search_plan plan; /* retunes from the result */
} first_tune;

static void tune_first(first_tune *first, ht_strategy strategy, ht_target target) {
    first->plan = analytic_plan(target);
    first->plan.strategy = strategy;
    first->engine = analytic_exact();
    first->result = search(&first->engine, &first->plan);
    const ht_search_result *result = &first->result;
    first->plan.warm_start = (ht_warm_start){result->trials, result->trial_count, NULL, true, 0.2};
    for (size_t i = 0; i < result->trial_count; i++)
        if (memcmp(&result->trials[i].params, &result->answer.params, sizeof(ht_graph_params)) == 0)
            first->plan.warm_start.answer = &result->trials[i];
    assert_non_null(first->plan.warm_start.answer);
}

static void one_build_does_when_nothing_changed(void **state) {
    (void)state;
    for (unsigned i = 0; i < 4; i++) {
        first_tune first;
        tune_first(&first, (ht_strategy)(i % 2), recall_floor);
        first.plan.warm_start.complete = i < 2;
        analytic_engine engine = analytic_exact();
        ht_search_result again = search(&engine, &first.plan);
        assert_int_equal(again.stopped == HT_STOPPED_UNCHANGED, first.plan.warm_start.complete);
        assert_true(again.builds == 1 || !first.plan.warm_start.complete);
        assert_memory_equal(&again.trials[0].params, &first.result.answer.params,
                            sizeof(ht_graph_params));
        analytic_release(&engine, &again);
        analytic_release(&first.engine, &first.result);
    }
}

static void finds_the_new_best_and_reports_only_new_figures(void **state) {
    (void)state;
    static const shape changes[] = {harder, harder_and_dislikes_efc, needs_a_large_m};
    for (unsigned i = 0; i < 2 * HT_COUNT(changes); i++) {
        first_tune first;
        tune_first(&first, (ht_strategy)(i % 2), recall_floor);
        analytic_engine warm = analytic_exact(), cold = analytic_exact();
        warm.shape = cold.shape = changes[i / 2];
        ht_search_result retuned = search(&warm, &first.plan);
        first.plan.warm_start.answer = NULL;
        ht_search_result fresh = search(&cold, &first.plan);
        assert_true(retuned.feasible && fresh.feasible);
        assert_int_equal(retuned.trial_count, retuned.builds);
        for (size_t t = 0; t < retuned.trial_count; t++) {
            const ht_trial *trial = &retuned.trials[t];
            check_near("recall", analytic_shaped_recall(&warm, trial->params, trial->point.ef),
                       trial->point.recall, 1e-12);
        }
        check_near("quality", 1, fmin(1, retuned.answer.point.qps / fresh.answer.point.qps), 0.05);
        assert_true(retuned.builds <= fresh.builds);
        analytic_release(&warm, &retuned);
        analytic_release(&cold, &fresh);
        analytic_release(&first.engine, &first.result);
    }
}

static double harder_and_likes_efc(ht_graph_params at) {
    return 0.8 * at.efc / (at.efc + 400);
}

static void the_sentinel_reopens_the_pruned_side_only_when_it_competes(void **state) {
    (void)state;
    for (unsigned reopens = 0; reopens < 2; reopens++) {
        first_tune first;
        tune_first(&first, HT_STRATEGY_CHAT, recall_floor);
        analytic_engine engine = analytic_exact();
        engine.shape = reopens ? harder_and_dislikes_efc : harder_and_likes_efc;
        ht_search_result result = search(&engine, &first.plan);
        assert_true(result.trials[0].point.ef > first.result.answer.point.ef);
        assert_string_equal(result.sentinel, reopens ? "reopened" : "held");
        assert_int_equal(result.answer.params.efc < first.result.answer.params.efc, reopens);
        analytic_release(&engine, &result);
        analytic_release(&first.engine, &first.result);
    }
}

static void searches_on_when_the_old_answer_fails_its_confirmation(void **state) {
    (void)state;
    for (unsigned i = 0; i < 2; i++) {
        first_tune first;
        tune_first(&first, (ht_strategy)i, recall_floor);
        analytic_engine engine = analytic_live(i);
        engine.unlucky = first.result.answer.params;
        ht_search_result result = search(&engine, &first.plan);
        assert_int_not_equal(result.stopped, HT_STOPPED_UNCHANGED);
        assert_true(result.feasible && result.confirmed);
        analytic_release(&engine, &result);
        analytic_release(&first.engine, &first.result);
    }
}

static void leaves_an_old_answer_that_has_outgrown_a_limit(void **state) {
    (void)state;
    for (unsigned i = 0; i < 2; i++) {
        first_tune first;
        tune_first(&first, (ht_strategy)i, (ht_target){.min_recall = 0.95, .max_build_s = 20});
        analytic_engine engine = analytic_exact();
        engine.build_factor = 5;
        ht_search_result result = search(&engine, &first.plan);
        assert_int_equal(result.trials[0].state, HT_TRIAL_OVER_LIMIT);
        assert_true(result.feasible && result.answer.build.build_s <= 20);
        analytic_release(&engine, &result);
        analytic_release(&first.engine, &first.result);
    }
}

static void loss_follows_ef_or_misses(void **state) {
    (void)state;
    ht_point before = {.ef = 20, .recall = 0.955}, now = {.ef = 320, .recall = 0.905};
    check_near("speed", 0.875, ht_drift_loss(&recall_floor, &before, &now), 1e-9);
    check_near("recall", 0.5,
               ht_drift_loss(&(ht_target){.maximize = HT_MAXIMIZE_RECALL}, &before, &now), 1e-9);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_build_does_when_nothing_changed),
        cmocka_unit_test(finds_the_new_best_and_reports_only_new_figures),
        cmocka_unit_test(the_sentinel_reopens_the_pruned_side_only_when_it_competes),
        cmocka_unit_test(searches_on_when_the_old_answer_fails_its_confirmation),
        cmocka_unit_test(leaves_an_old_answer_that_has_outgrown_a_limit),
        cmocka_unit_test(loss_follows_ef_or_misses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
