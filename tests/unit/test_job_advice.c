#include "support/check.h"

#include <math.h>

#include "job/advice.h"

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
                               .reachable = cases[i].reachable};
        ht_gain gain =
            ht_gain_in_speed(&(ht_duel){.ratio = cases[i].ratio, .ratio_se = cases[i].ratio_se});
        check_contains(ht_action_name(ht_advise(&target, &today, cases[i].fits, gain, 0.1)),
                       cases[i].want);
    }
}

static void a_gain_in_recall_is_a_share_of_the_misses(void **state) {
    (void)state;
    ht_point today = {.recall = 0.90, .recall_lower = 0.895};
    ht_gain gain = ht_gain_in_recall(&(ht_point){.recall = 0.95, .recall_lower = 0.946}, &today);
    check_near("share", 0.5, gain.share, 1e-9);
    assert_true(gain.clear);
    assert_false(
        ht_gain_in_recall(&(ht_point){.recall = 0.904, .recall_lower = 0.9}, &today).clear);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_change_has_to_be_needed_or_clearly_better),
        cmocka_unit_test(a_gain_in_recall_is_a_share_of_the_misses),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
