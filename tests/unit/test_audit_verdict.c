#include "support/check.h"

#include <math.h>

#include "audit/verdict.h"

static void a_change_has_to_be_needed_or_clearly_better(void **state) {
    (void)state;
    static const struct {
        const char *name;
        bool reachable, fits, given_meets;
        int given_ef;
        double given_qps, ratio, ratio_se;
        const char *want;
    } cases[] = {
        {"no ef is enough", false, true, false, 16, 1200, 0.8, 0.01, "rebuild"},
        {"too large", true, false, true, 40, 1000, 0.8, 0.01, "rebuild"},
        {"clearly faster", true, true, true, 40, 1000, 1.3, 0.02, "rebuild"},
        {"faster, within the noise", true, true, true, 40, 1000, 1.3, 0.2, "keep"},
        {"faster, but perhaps by too little", true, true, true, 40, 1000, 1.15, 0.03, "keep"},
        {"ef wasteful, however it was timed", true, true, true, 64, 1100, 1, 0.01, "set-ef"},
        {"surely but barely faster", true, true, true, 40, 1000, 1.08, 0.001, "keep"},
        {"ef too small", true, true, false, 16, 1200, 1.05, 0.01, "set-ef"},
        {"ef wasteful", true, true, true, 400, 500, 1.05, 0.01, "set-ef"},
        {"ef a little large", true, true, true, 42, 800, 1.05, 0.01, "keep"},
    };
    const ht_target target = {.min_recall = 0.95, .maximize = HT_MAXIMIZE_QPS};
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_assessment today = {.given = {.ef = cases[i].given_ef, .qps = cases[i].given_qps},
                               .chosen = {.ef = 40, .qps = 1000},
                               .given_meets = cases[i].given_meets,
                               .reachable = cases[i].reachable,
                               .broken = "min-recall"};
        ht_interleaved pair = {.ratio = cases[i].ratio, .ratio_se = cases[i].ratio_se};
        ht_candidate candidate = {ht_gain_in_speed(&pair, 1, 0), .today_fits = cases[i].fits};
        check_contains(ht_action_name(ht_advise(&target, &today, &candidate, 0.1)), cases[i].want);
    }
}

static void no_rebuild_is_advised_that_would_change_nothing(void **state) {
    (void)state;
    static const struct {
        const char *name, *broken;
        ht_candidate candidate;
        ht_action want;
    } cases[] = {
        {"the same index, timed faster",
         NULL,
         {{3, 2, 4}, .same_parameters = true},
         HT_ACTION_KEEP},
        {"the same index", "min-recall", {.same_parameters = true}, HT_ACTION_NONE},
        {"a slow filter", "max-p99", {.today_meets_on_copy = true}, HT_ACTION_NONE},
        {"writes",
         "min-recall",
         {.today_meets_on_copy = true, .today_disturbed = true},
         HT_ACTION_NONE},
        {"a poor build", "min-recall", {.today_meets_on_copy = true}, HT_ACTION_REBUILD},
        {"poor parameters", "max-p99", {.today_disturbed = true}, HT_ACTION_REBUILD},
    };
    const ht_target target = {.min_recall = 0.95};
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_assessment today = {.reachable = !cases[i].broken, .broken = cases[i].broken};
        ht_candidate candidate = cases[i].candidate;
        candidate.today_fits = true;
        check_near(cases[i].name, cases[i].want, ht_advise(&target, &today, &candidate, 0.1), 0);
    }
}

static void overhead_is_added_to_both_sides_of_a_gain(void **state) {
    (void)state;
    ht_interleaved twice_as_fast = {.ratio = 2};
    check_near("none", 1, ht_gain_in_speed(&twice_as_fast, 1, 0).share, 1e-9);
    check_near("a slower copy", 1, ht_gain_in_speed(&twice_as_fast, 0.5, 0).share, 1e-9);
    check_near("10 ms beside 1", 11 / 10.5 - 1, ht_gain_in_speed(&twice_as_fast, 11, 0).share,
               1e-9);
}

static void a_gain_in_recall_is_a_share_of_the_misses(void **state) {
    (void)state;
    ht_point today = {.recall = 0.90, .recall_lower = 0.895};
    ht_gain gain = ht_gain_in_recall(&(ht_point){.recall = 0.95, .recall_lower = 0.946}, &today);
    check_near("share", 0.5, gain.share, 1e-9);
    assert_true(gain.low > 0);
    assert_false(ht_gain_in_recall(&(ht_point){.recall = 0.904, .recall_lower = 0.9}, &today).low >
                 0);
}

static void the_answer_is_todays_index_unless_a_trial_can_replace_it(void **state) {
    (void)state;
    static const struct {
        bool today_reachable;
        int trial_m; /* today's is 16; 0 if nothing was built */
        bool feasible;
        ht_action action;
        ht_answer_kind answer;
        int ef; /* of a trial that is the answer */
    } cases[] = {
        {true, 0, false, HT_ACTION_KEEP, HT_ANSWER_TODAY, 0},
        {true, 8, false, HT_ACTION_KEEP, HT_ANSWER_TODAY, 0},
        {true, 8, true, HT_ACTION_REBUILD, HT_ANSWER_TRIAL, 30},
        {true, 16, true, HT_ACTION_KEEP, HT_ANSWER_TRIAL, 40}, /* never below least_ef */
        {false, 8, false, HT_ACTION_NONE, HT_ANSWER_TRIAL, 30},
        {false, 16, true, HT_ACTION_NONE, HT_ANSWER_TODAY, 0},
    };
    const ht_target target = {.min_recall = 0.95, .maximize = HT_MAXIMIZE_QPS};
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_point served = {.ef = 40, .qps = 1000};
        ht_assessment found = {.given = served,
                               .chosen = served,
                               .given_meets = cases[i].today_reachable,
                               .reachable = cases[i].today_reachable,
                               .broken = "min-recall"};
        ht_today today = {&found, {16, 200}, .least_ef = 40};
        ht_search_result search = {
            .feasible = cases[i].feasible,
            .answer = {.params = {cases[i].trial_m, 200}, .point = {.ef = 30, .qps = 9000}}};
        ht_verdict verdict =
            ht_verdict_of_tuning(&target, 0.1, &today, &search, &(ht_overhead){0},
                                 search.feasible ? (ht_gain){0.5, 0.4, 0.6} : HT_NO_GAIN);
        assert_int_equal(verdict.action, cases[i].action);
        assert_int_equal(verdict.answer, cases[i].answer);
        if (verdict.answer == HT_ANSWER_TRIAL)
            assert_int_equal(verdict.point.ef, cases[i].ef);
        if (verdict.action == HT_ACTION_REBUILD)
            check_near("today's speed and the gain, not the copy's", 1500, verdict.point.qps, 1e-6);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_change_has_to_be_needed_or_clearly_better),
        cmocka_unit_test(no_rebuild_is_advised_that_would_change_nothing),
        cmocka_unit_test(the_answer_is_todays_index_unless_a_trial_can_replace_it),
        cmocka_unit_test(overhead_is_added_to_both_sides_of_a_gain),
        cmocka_unit_test(a_gain_in_recall_is_a_share_of_the_misses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
