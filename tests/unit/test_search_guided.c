#include <math.h>

#include "support/analytic_engine.h"
#include "support/check.h"

static const ht_target recall_floor = {.min_recall = 0.95};

static ht_search_result run(analytic_engine *engine, ht_search_plan plan, ht_strategy strategy) {
    ht_search_result result;
    ht_error err;
    plan.strategy = strategy;
    check_ok(ht_search_run(&engine->base, &plan, &result, &err), &err);
    assert_int_equal(result.builds, engine->builds);
    assert_int_equal(result.probes, engine->probes);
    return result;
}

static double likes_efc(ht_graph_params at) {
    return 2.0 * at.efc / (at.efc + 300);
}

static double likes_m(ht_graph_params at) {
    return pow(at.m / 16.0, 0.7);
}

static double dislikes_m(ht_graph_params at) {
    return 16.0 / at.m;
}

static double dislikes_efc(ht_graph_params at) {
    return 1 / (1 + at.efc / 100.0);
}

static double easy(ht_graph_params at) {
    (void)at;
    return 25;
}

static struct { double m, efc, height; } peak;

static double second_peak(ht_graph_params at) {
    double u = log(at.m / peak.m), v = log(at.efc / peak.efc);
    return 1 + peak.height * exp(-(u * u + v * v) / 0.5);
}

static double best_qps(const analytic_engine *engine) {
    double best = 0;
    for (int m = 4; m <= 64; m++) {
        for (int efc = HT_MAX(8, m); efc <= 1024; efc += 1 + efc / 16) {
            ht_graph_params params = {m, efc};
            for (int ef = 10; ef <= 1024 && analytic_qps(params, ef) > best; ef++)
                if (analytic_shaped_recall(engine, params, ef) >= recall_floor.min_recall)
                    best = analytic_qps(params, ef);
        }
    }
    return best;
}

static void comes_near_the_best_of_awkward_surfaces(void **state) {
    (void)state;
    static const struct {
        const char *name;
        double (*shape)(ht_graph_params);
        double build_factor, share;
    } cases[] = {
        {"plain", NULL, 1, 0.98},
        {"dear builds", NULL, 30, 0.98},
        {"best efConstruction over 500", likes_efc, 1, 0.98},
        {"best at the largest M", likes_m, 1, 0.98},
        {"best at the smallest M", dislikes_m, 1, 0.97},
        {"recall falls with efConstruction", dislikes_efc, 1, 0.98},
        {"ef stuck at k", easy, 1, 0.95},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        analytic_engine engine = analytic_exact();
        engine.shape = cases[i].shape;
        engine.build_factor = cases[i].build_factor;
        ht_search_result result = run(&engine, analytic_plan(recall_floor), HT_STRATEGY_GUIDED);
        const ht_trial *answer = &result.answer;
        assert_true(result.feasible);
        check_near(cases[i].name, 1, answer->point.qps / best_qps(&engine), 1 - cases[i].share);
        for (size_t t = 0; t < result.trial_count; t++) {
            const ht_trial *trial = &result.trials[t];
            bool met = trial->state == HT_TRIAL_FEASIBLE;
            assert_false(met && trial->build.index_bytes < result.smallest.build.index_bytes);
            assert_false(met && trial->build.build_s < result.quickest_built.build.build_s);
        }
        analytic_release(&engine, &result);
    }
}

/* A peak that no trial comes near is missed, so this is a claim about most of them. */
static void finds_most_second_peaks(void **state) {
    (void)state;
    static const double peaks[][3] = {{32, 660, 0.2}, {48, 300, 0.2}, {56, 600, 0.3},
                                      {8, 300, 0.3},  {12, 700, 0.2}, {40, 100, 0.3},
                                      {8, 100, 0.5},  {20, 900, 0.2}};
    double sum = 0;
    int missed = 0;
    size_t count = HT_COUNT(peaks);
    for (size_t i = 0; i < count; i++) {
        peak.m = peaks[i][0];
        peak.efc = peaks[i][1];
        peak.height = peaks[i][2];
        analytic_engine engine = analytic_exact();
        engine.shape = second_peak;
        ht_search_result result = run(&engine, analytic_plan(recall_floor), HT_STRATEGY_GUIDED);
        double share = result.answer.point.qps / best_qps(&engine);
        sum += share;
        missed += share < 0.96;
        analytic_release(&engine, &result);
    }
    check_near("mean share", 1, sum / (double)count, 0.025);
    assert_in_range(missed, 0, 1);
}

static void takes_a_quarter_of_chats_time_on_a_server(void **state) {
    (void)state;
    double seconds[2] = {0}, qps[2] = {0};
    for (unsigned i = 0; i < 6; i++) {
        analytic_engine engine = analytic_live(i / 2);
        engine.build_overhead_s = 2;
        ht_search_result result = run(&engine, analytic_plan(recall_floor), (ht_strategy)(i % 2));
        assert_true(result.feasible && result.confirmed);
        seconds[i % 2] += engine.now_s;
        qps[i % 2] += analytic_qps(result.answer.params, result.answer.point.ef);
        analytic_release(&engine, &result);
    }
    check_near("time", 0, seconds[HT_STRATEGY_GUIDED] / seconds[HT_STRATEGY_CHAT], 0.25);
    check_near("speed", 1, qps[HT_STRATEGY_GUIDED] / qps[HT_STRATEGY_CHAT], 0.03);
}

static void both_strategies_give_up_early(void **state) {
    (void)state;
    static const struct {
        ht_target target;
        double recall_cap, fixed_recall;
        const char *broken, *stopped;
    } cases[] = {
        {{.min_recall = 0.95}, 0.9, 0, "min-recall", "plateau"},
        {{.min_qps = 1e6, .maximize = HT_MAXIMIZE_RECALL}, 0, 0, "min-qps", "plateau"},
        {{.min_recall = 0.95, .min_qps = 1e6}, 0, 0, "min-qps", "plateau"},
        {{.min_recall = 0.95, .max_index_bytes = 1e6}, 0, 0, "max-index-size", "plateau"},
        {{.min_recall = 0.95}, 0, 0.8, "min-recall", "ef-has-no-effect"},
        {{.min_qps = 500, .maximize = HT_MAXIMIZE_RECALL}, 0, 0.8, NULL, "ef-has-no-effect"},
        {{.min_qps = 500, .maximize = HT_MAXIMIZE_RECALL}, 0, 1, NULL, "plateau"},
    };
    for (size_t i = 0; i < 2 * HT_COUNT(cases); i++) {
        analytic_engine engine = analytic_live(i);
        engine.recall_cap = cases[i / 2].recall_cap;
        engine.fixed_recall = cases[i / 2].fixed_recall;
        ht_search_result result =
            run(&engine, analytic_plan(cases[i / 2].target), (ht_strategy)(i % 2));
        assert_string_equal(ht_stopped_name(result.stopped), cases[i / 2].stopped);
        assert_in_range(result.builds, 1, 6);
        assert_int_equal(result.feasible, !cases[i / 2].broken);
        if (!result.feasible) {
            assert_string_equal(result.answer.broken, cases[i / 2].broken);
            check_contains(result.reason, "stopped early");
        }
        analytic_release(&engine, &result);
    }
}

static void both_strategies_go_on_below_an_index_that_is_refused(void **state) {
    (void)state;
    for (unsigned i = 0; i < 2; i++) {
        analytic_engine engine = analytic_live(i);
        engine.shape = likes_m;
        engine.most_m = 30;
        ht_search_result result = run(&engine, analytic_plan(recall_floor), (ht_strategy)i);
        assert_true(result.feasible && result.confirmed);
        assert_in_range(result.answer.params.m, 20, 30);
        assert_string_equal(result.refusal, "no room");
        analytic_release(&engine, &result);
    }
}

static void meets_a_floor_on_the_hardest_queries(void **state) {
    (void)state;
    enum { QUERIES = 2000 };
    static double steiner[QUERIES];
    /* A sample of half, which finds the easy queries the hardest. */
    for (size_t i = 0; i < QUERIES; i++)
        steiner[i] = i < QUERIES / 2 ? -analytic_difficulty(i) : NAN;
    for (unsigned i = 0; i < 4; i++) {
        analytic_engine engine = analytic_live(i);
        ht_search_plan plan = analytic_plan((ht_target){.min_hard_recall = 0.95});
        plan.space.m = (ht_range){16, 17};
        plan.hardness[0] = plan.hardness[1] = i / 2 ? steiner : NULL;
        ht_search_result result = run(&engine, plan, (ht_strategy)(i % 2));
        const ht_point *point = &result.answer.point;
        assert_true(result.feasible && result.confirmed);
        check_near("bound", 0.953, point->hard_recall_lower, 0.003);
        check_near("misses", (i / 2 ? 9.5 : 89.5) / 49.5,
                   (1 - point->hard_recall) / (1 - point->recall), 1e-6);
        assert_string_equal(result.hardness.measure, i / 2 ? "steiner" : "effort");
        if (i / 2) {
            check_near("agreement", -1, result.hardness.agreement, 1e-9);
            check_near("overlap", 0, result.hardness.overlap, 0);
        }
        analytic_release(&engine, &result);
    }
}

static void resumes_on_a_slower_machine(void **state) {
    (void)state;
    enum { KEPT = 3 };
    for (unsigned i = 0; i < 2; i++) {
        analytic_engine before = analytic_live(1), after = analytic_live(2);
        ht_search_plan plan = analytic_plan(recall_floor);
        ht_search_result first = run(&before, plan, (ht_strategy)i);
        plan.resumed = first.trials;
        plan.resumed_count = KEPT;
        after.offset = before.offset - 1;
        ht_search_result second = run(&after, plan, (ht_strategy)i);
        assert_true(second.feasible && second.confirmed);
        assert_int_equal(second.builds, second.trial_count - KEPT + 1);
        const ht_trial *trials = second.trials;
        double scale =
            trials[0].point.ranking_qps / analytic_qps(trials[0].params, trials[0].point.ef);
        for (size_t t = 0; t < second.trial_count; t++)
            check_near("one scale", scale,
                       trials[t].point.ranking_qps /
                           analytic_qps(trials[t].params, trials[t].point.ef),
                       0.08 * scale);
        analytic_release(&before, &first);
        analytic_release(&after, &second);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(comes_near_the_best_of_awkward_surfaces),
        cmocka_unit_test(finds_most_second_peaks),
        cmocka_unit_test(takes_a_quarter_of_chats_time_on_a_server),
        cmocka_unit_test(both_strategies_give_up_early),
        cmocka_unit_test(both_strategies_go_on_below_an_index_that_is_refused),
        cmocka_unit_test(meets_a_floor_on_the_hardest_queries),
        cmocka_unit_test(resumes_on_a_slower_machine),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
