#include "support/check.h"

#include "common/random.h"
#include "workload/layout.h"

static ht_layout layout_of(const size_t *rows) {
    ht_layout layout = {0};
    for (; *rows; rows++)
        ht_layout_add(&layout, *rows);
    return layout;
}

static void fits_known_cases(void **state) {
    (void)state;
    static const struct {
        const char *name;
        size_t source[5], rows, want[5];
    } cases[] = {
        {"unchanged", {5000, 3000}, 8000, {5000, 3000}},
        {"a tenth held out", {5000, 3000}, 7200, {4500, 2700}},
        {"a segment keeps its index", {1030, 9000}, 8224, {1024, 7200}},
        {"heavily deleted", {8000, 4000}, 3000, {2000, 1000}},
        {"unflushed rows", {2000}, 5000, {2000, 3000}},
        {"tiny segments are packed", {600, 2000, 600, 100}, 3300, {2000, 1023, 277}},
        {"no layout known", {0}, 4000, {4000}},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_layout source = layout_of(cases[i].source), want = layout_of(cases[i].want);
        ht_layout got = ht_layout_fit(&source, cases[i].rows);
        check_near(cases[i].name, (double)want.count, (double)got.count, 0);
        for (size_t j = 0; j < want.count; j++)
            check_near(cases[i].name, (double)want.rows[j], (double)got.rows[j], 0);
        ht_layout_free(&source);
        ht_layout_free(&want);
        ht_layout_free(&got);
    }
}

static size_t indexed_segments(const ht_layout *layout) {
    size_t count = 0;
    for (size_t i = 0; i < layout->count; i++)
        count += layout->rows[i] >= HT_MIN_INDEXED_ROWS;
    return count;
}

static void any_fit_adds_up_and_holding_out_costs_no_index(void **state) {
    (void)state;
    ht_random random = ht_random_make(1, "layouts");
    for (int round = 0; round < 2000; round++) {
        ht_layout source = {0};
        for (size_t left = 1 + ht_random_below(&random, 9); left > 0; left--)
            ht_layout_add(&source, 1 + ht_random_below(&random, round % 2 ? 1300 : 50000));
        size_t all = ht_layout_rows(&source), spare = ht_layout_spare_rows(&source);
        assert_true(spare <= all / 5);
        size_t kept = all - ht_random_below(&random, spare + 1);
        size_t any = ht_random_below(&random, 2 * all);
        ht_layout held = ht_layout_fit(&source, kept), other = ht_layout_fit(&source, any);
        assert_int_equal(ht_layout_rows(&held), kept);
        assert_int_equal(indexed_segments(&held), indexed_segments(&source));
        assert_int_equal(ht_layout_rows(&other), any);
        ht_layout_free(&source);
        ht_layout_free(&held);
        ht_layout_free(&other);
    }
}

static void typical_segment_holds_the_median_row(void **state) {
    (void)state;
    ht_layout layout = layout_of((size_t[]){2000, 2000, 2000, 90000, 500, 0});
    assert_int_equal(ht_layout_typical(&layout), 90000);
    for (int i = 0; i < 50; i++)
        ht_layout_add(&layout, 2000);
    assert_int_equal(ht_layout_typical(&layout), 2000);
    ht_layout_free(&layout);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fits_known_cases),
        cmocka_unit_test(any_fit_adds_up_and_holding_out_costs_no_index),
        cmocka_unit_test(typical_segment_holds_the_median_row),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
