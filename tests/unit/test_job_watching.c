#include <math.h>
#include <string.h>

#include "audit/verdict.h"
#include "search/judge.h"
#include "source/signals.h"
#include "support/check.h"

static ht_point point(int ef, double recall) {
    ht_point made = ht_point_unmeasured(ef);
    made.recall = recall;
    made.recall_lower = recall - 0.004;
    return made;
}

static void ef_rises_at_once_and_falls_only_for_a_clear_gain(void **state) {
    (void)state;
    static const struct {
        const char *name;
        double held_recall;
        ht_change change;
        int held, best, sent;
        bool reachable, meets;
    } cases[] = {
        {"the first", 0, HT_DATA_CHANGED, 0, 50, 50, true, true},
        {"none at all", 0, HT_DATA_CHANGED, 0, 50, 0, false, false},
        {"within the margin of new data", 0.952, HT_DATA_CHANGED, 48, 50, 50, true, true},
        {"within the margin of the same", 0.952, HT_NOTHING_CHANGED, 48, 50, 48, true, true},
        {"below the target", 0.949, HT_NOTHING_CHANGED, 45, 50, 50, true, true},
        {"over min-gain, but in the noise", 0.96, HT_DATA_CHANGED, 57, 50, 57, true, true},
        {"a clear gain", 0.97, HT_DATA_CHANGED, 60, 50, 50, true, true},
        {"a gain from nowhere", 0.97, HT_NOTHING_CHANGED, 60, 50, 60, true, true},
        {"another index", 0.956, HT_INDEX_CHANGED, 52, 50, 50, true, true},
        {"out of reach", 0.8, HT_DATA_CHANGED, 50, 900, 900, false, false},
        {"out of reach by the margin", 0.951, HT_NOTHING_CHANGED, 50, 900, 50, false, true},
    };
    ht_target target = {.min_recall = 0.95, .maximize = HT_MAXIMIZE_QPS};
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_assessment found = {.reachable = cases[i].reachable,
                               .chosen = point(cases[i].best, 0.954),
                               .incumbent = point(cases[i].held, cases[i].held_recall)};
        found.incumbent_meets = found.incumbent.recall_lower >= target.min_recall;
        ht_ef_to_send sent = ht_ef_hysteresis(&target, &found, cases[i].change, 0.1);
        if (sent.point.ef != cases[i].sent || sent.meets != cases[i].meets)
            fail_msg("%s: ef %d, meets %d", cases[i].name, sent.point.ef, sent.meets);
    }
}

static void under_a_limit_on_speed_ef_moves_the_other_way(void **state) {
    (void)state;
    ht_target target = {.min_qps = 500, .maximize = HT_MAXIMIZE_RECALL};
    ht_assessment found = {
        .reachable = true, .chosen = point(40, 0.9), .incumbent = point(50, 0.93)};
    found.incumbent.qps = 450;
    assert_int_equal(ht_ef_hysteresis(&target, &found, HT_NOTHING_CHANGED, 0.1).point.ef, 40);
    found.reachable = false;
    assert_int_equal(ht_ef_hysteresis(&target, &found, HT_DATA_CHANGED, 0.1).point.ef, 50);
    found.reachable = found.incumbent_meets = true;
    found.chosen = point(53, 0.934);
    assert_int_equal(ht_ef_hysteresis(&target, &found, HT_DATA_CHANGED, 0.1).point.ef, 50);
    found.chosen = point(80, 0.96);
    assert_int_equal(ht_ef_hysteresis(&target, &found, HT_DATA_CHANGED, 0.1).point.ef, 80);
}

static const ht_signals usual = {.state = 1,
                                 .collection = UINT64_MAX,
                                 .index = 3,
                                 .query_collection = 4,
                                 .rows = 1000,
                                 .stored_rows = 1000,
                                 .indexed_rows = 1000,
                                 .segment_rows = 500,
                                 .queries = 2000,
                                 .sketch = {true, {1, 2, 3, 4, 5, 6, 7, 8.123456789}, 2}};

static void signals_move_only_past_their_tolerances(void **state) {
    (void)state;
    cJSON *json = ht_signals_to_json(&usual);
    ht_signals before = ht_signals_from_json(json), now = usual;
    cJSON_Delete(json);
    now.state = 2;
    now.rows = now.stored_rows = 1050;
    now.segment_rows = 570;
    now.sketch.means[0] += 0.5;
    assert_int_equal(ht_signals_moved(&before, &now), 0);
    now.rows = 940;
    now.index++;
    assert_int_equal(ht_signals_moved(&before, &now), HT_MOVED_ROWS | HT_MOVED_INDEX);
    assert_int_equal(ht_signals_moved(&(ht_signals){0}, &now), 0);

    now = usual;
    now.segment_rows = 1000;
    now.collection--;
    now.queries = 3000;
    assert_int_equal(ht_signals_moved(&before, &now),
                     HT_MOVED_SEGMENTS | HT_MOVED_COLLECTION | HT_MOVED_QUERY_COLLECTION);
}

static void few_queries_need_a_larger_shift(void **state) {
    (void)state;
    ht_signals before = usual, now = usual;
    now.sketch.means[0] += 1;
    assert_int_equal(ht_signals_moved(&before, &now), HT_MOVED_QUERIES);
    before.queries = now.queries = 100;
    assert_int_equal(ht_signals_moved(&before, &now), 0);
    now.sketch.spread = 3;
    assert_int_equal(ht_signals_moved(&before, &now), HT_MOVED_QUERIES);
    now.sketch.taken = false;
    assert_int_equal(ht_signals_moved(&before, &now), 0);
}

static ht_signals stored_and_read(const ht_signals *signals) {
    cJSON *json = ht_signals_to_json(signals);
    ht_signals read = ht_signals_from_json(json);
    cJSON_Delete(json);
    return read;
}

static void signals_without_a_version_are_compared_where_they_can_be(void **state) {
    (void)state;
    cJSON *json = cJSON_Parse("{\"state\":\"abc1\",\"collection\":\"ffffffffffffffff\","
                              "\"index\":\"3\",\"rows\":980,\"stored_rows\":1000,"
                              "\"indexed_rows\":600,\"segment_rows\":500,"
                              "\"query_collection\":\"4\",\"queries\":2000}");
    ht_signals before = ht_signals_from_json(json), now = usual;
    cJSON_Delete(json);
    before = stored_and_read(&before); /* they may be published again before the next audit */
    assert_false(ht_signals_moved(&before, &now) || ht_signals_differ(&before, &now));
    now.rows = 1040;
    assert_true(ht_signals_differ(&before, &now));

    ht_signals_renew(&before, &usual);
    before = stored_and_read(&before);
    assert_false(ht_signals_moved(&before, &usual) || ht_signals_differ(&before, &usual));
    now.indexed_rows = 600;
    assert_int_equal(ht_signals_moved(&before, &now), HT_MOVED_ROWS | HT_MOVED_SEGMENTS);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ef_rises_at_once_and_falls_only_for_a_clear_gain),
        cmocka_unit_test(under_a_limit_on_speed_ef_moves_the_other_way),
        cmocka_unit_test(signals_move_only_past_their_tolerances),
        cmocka_unit_test(few_queries_need_a_larger_shift),
        cmocka_unit_test(signals_without_a_version_are_compared_where_they_can_be),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
