#include <math.h>

#include "search/assess.h"
#include "search/root_finder.h"
#include "support/analytic_engine.h"
#include "support/check.h"

static const ht_graph_params served = {23, 351}; /* reaches recall 0.95 at ef 78 */

static ht_assessment assess(analytic_engine *engine, ht_assess_plan plan) {
    plan.ef_range = (ht_range){10, 1024};
    ht_index *index = analytic_build(engine, served);
    ht_assessment out;
    ht_error err;
    check_ok(ht_assess(&engine->base, index, &plan, &out, &err), &err);
    engine->base.drop(&engine->base, index);
    assert_int_equal(out.probes, engine->probes);
    assert_int_equal(out.curve_count, engine->whole_probes);
    for (size_t i = 1; i < out.curve_count; i++)
        assert_true(out.curve[i - 1].ef < out.curve[i].ef);
    assert_int_equal(out.given.ef, plan.ef);
    assert_true(out.chosen.qps > 0 && out.chosen.p99_ms > 0 && out.chosen.recall > 0);
    assert_true(!plan.ef || (out.given.qps > 0 && out.given.recall > 0));
    return out;
}

static void finds_the_smallest_ef_in_few_probes(void **state) {
    (void)state;
    static const struct {
        const char *name;
        ht_assess_plan plan;
        int want;
        bool given_meets;
    } cases[] = {
        {"no ef given", {.target.min_recall = 0.95}, 78, false},
        {"far too small", {.target.min_recall = 0.95, .ef = 10}, 78, false},
        {"one short", {.target.min_recall = 0.95, .ef = 77}, 78, false},
        {"just enough", {.target.min_recall = 0.95, .ef = 78}, 78, true},
        {"above the range", {.target.min_recall = 0.95, .ef = 2000}, 78, true},
        {"met at the least ef", {.target.min_recall = 0.2, .ef = 16}, 10, true},
        {"not to be lowered", {.target.min_recall = 0.95, .ef = 99, .least_ef = 99}, 99, true},
        {"but raised", {.target.min_recall = 0.95, .ef = 16, .least_ef = 16}, 78, false},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        analytic_engine engine = analytic_live(i);
        engine.base.traits.exact_recall = true;
        ht_assessment out = assess(&engine, cases[i].plan);
        check_near(cases[i].name, cases[i].want, out.chosen.ef, 0);
        check_near(cases[i].name, cases[i].given_meets, out.given_meets, 0);
        assert_true(out.reachable && !out.broken && !out.ef_has_no_effect);
        assert_in_range(engine.whole_probes, 2, 7);
        assert_true(engine.largest_ef <= HT_MAX(cases[i].plan.ef, 160));
        check_near("seconds under the serving load", 2, engine.serving_s, 0.3);
    }
}

static void the_floor_is_met_by_the_lower_bound_of_this_very_index(void **state) {
    (void)state;
    analytic_engine engine = analytic_live(1);
    engine.base.traits.miss_factor = 2;
    ht_assessment out = assess(&engine, (ht_assess_plan){.target.min_recall = 0.95, .ef = 78});
    assert_int_equal(out.chosen.ef, 82);
    assert_false(out.given_meets);
    check_near("plain recall", analytic_recall(served, 78), out.given.recall, 0);
}

static void an_unreachable_floor_gives_the_start_of_the_plateau(void **state) {
    (void)state;
    analytic_engine engine = analytic_live(1);
    engine.recall_cap = 0.9;
    ht_assessment out = assess(&engine, (ht_assess_plan){.target.min_recall = 0.95});
    assert_false(out.reachable);
    assert_string_equal(out.broken, "min-recall");
    check_near("ef", 233, out.chosen.ef, 2);
    assert_in_range(engine.whole_probes, 4, 11);
}

static void stops_early_when_ef_has_no_effect(void **state) {
    (void)state;
    static const struct {
        double recall;
        int ef;
    } cases[] = {{1, 0}, {1, 10}, {1, 500}, {0.8, 0}, {0.8, 16}};
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        analytic_engine engine = analytic_live(i);
        engine.fixed_recall = cases[i].recall;
        ht_assessment out =
            assess(&engine, (ht_assess_plan){.target.min_recall = 0.95, .ef = cases[i].ef});
        assert_true(out.ef_has_no_effect);
        assert_int_equal(out.reachable, cases[i].recall == 1);
        assert_int_equal(out.chosen.ef, 10);
        assert_in_range(engine.whole_probes, 2, 4);
    }
}

static void judges_limits_on_speed(void **state) {
    (void)state;
    static const struct {
        ht_target target;
        const char *broken;
        int lowest, highest;
    } cases[] = {
        {{.min_qps = 500, .maximize = HT_MAXIMIZE_RECALL}, NULL, 250, 325},
        {{.max_p95_ms = 2, .maximize = HT_MAXIMIZE_RECALL}, NULL, 220, 325},
        {{.min_qps = 50, .maximize = HT_MAXIMIZE_RECALL}, NULL, 1024, 1024},
        {{.min_qps = 5000, .maximize = HT_MAXIMIZE_RECALL}, "min-qps", 10, 10},
        {{.min_recall = 0.95, .min_qps = 500}, NULL, 82, 82},
        {{.min_recall = 0.95, .max_p99_ms = 1}, "max-p99", 82, 82},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        analytic_engine engine = analytic_live(i);
        engine.drift = engine.offset = 0;
        ht_assessment out = assess(&engine, (ht_assess_plan){.target = cases[i].target});
        assert_in_range(out.chosen.ef, cases[i].lowest, cases[i].highest);
        assert_string_equal(out.broken ? out.broken : "", cases[i].broken ? cases[i].broken : "");
        assert_int_equal(out.reachable, !cases[i].broken);
        assert_in_range(engine.whole_probes, 1, 5);
    }
}

static void seeking_ends_on_any_rising_curve(void **state) {
    (void)state;
    static const double powers[] = {0, 0.2, 1, 5}; /* 0 is a step */
    ht_random random = ht_random_make(1, "seek");
    for (size_t round = 0; round < 2000; round++) {
        int crossing = 5 + (int)ht_random_below(&random, 1100), steps = 0;
        ht_root_finder finder =
            ht_root_finder_start((ht_range){10, 1024}, (int)ht_random_below(&random, 1200), 0);
        for (; finder.next; steps++) {
            double distance = log(finder.next / (crossing - 0.5));
            double value = copysign(pow(fabs(distance), powers[round % 4]), distance);
            assert_in_range(finder.next, 10, 1024);
            ht_root_finder_tell(&finder, finder.next, value, value > 0);
        }
        assert_int_equal(finder.above.ef, HT_CLAMP(crossing, 10, 1025));
        assert_in_range(steps, 1, HT_CURVE_POINTS);
    }
}

static void a_duel_gives_the_true_ratio_under_drift(void **state) {
    (void)state;
    static const ht_graph_params other = {8, 64};
    for (uint64_t seed = 0; seed < 10; seed++) {
        analytic_engine engine = analytic_live(seed);
        ht_arm first = {&engine.base, analytic_build(&engine, served), 78};
        ht_arm second = {&engine.base, analytic_build(&engine, other), 200};
        engine.request_ms = seed % 2 ? 1 : 0;
        double start_s = engine.now_s;
        ht_interleaved duel;
        ht_error err;
        check_ok(ht_interleave(first, second, 4, 0, &duel, &err), &err);
        double truth =
            analytic_serving_qps(&engine, served, 78) / analytic_serving_qps(&engine, other, 200);
        check_near("log ratio", log(truth), log(duel.ratio), 4 * duel.ratio_se);
        check_near("its error", 0.007, duel.ratio_se, 0.005);
        check_near("the two speeds", truth, duel.first.qps / duel.second.qps, 0.04 * truth);
        check_near("seconds", 4, engine.now_s - start_s, 0.2);
        assert_int_equal(duel.probes, engine.probes);
        engine.base.drop(&engine.base, first.index);
        engine.base.drop(&engine.base, second.index);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(finds_the_smallest_ef_in_few_probes),
        cmocka_unit_test(the_floor_is_met_by_the_lower_bound_of_this_very_index),
        cmocka_unit_test(an_unreachable_floor_gives_the_start_of_the_plateau),
        cmocka_unit_test(stops_early_when_ef_has_no_effect),
        cmocka_unit_test(judges_limits_on_speed),
        cmocka_unit_test(seeking_ends_on_any_rising_curve),
        cmocka_unit_test(a_duel_gives_the_true_ratio_under_drift),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
