/* Quantities and time. */
#include <math.h>
#include <stdbool.h>

#include "common/clock.h"
#include "common/units.h"
#include "support/check.h"

static void quantities_parse_whole_or_not_at_all(void **state) {
    (void)state;
    static const struct {
        ht_code (*parse)(const char *, double *, ht_error *);
        const char *text;
        double value; /* NAN if refused */
    } cases[] = {
        {ht_parse_number, "0.95", 0.95},
        {ht_parse_number, "-1e3", -1000},
        {ht_parse_number, "", NAN},
        {ht_parse_number, "0,95", NAN},
        {ht_parse_number, "nan", NAN},
        {ht_parse_number, "0x10", NAN},
        {ht_parse_number, "1e999", NAN},
        {ht_parse_duration, "20ms", 0.02},
        {ht_parse_duration, "1h30m", 5400},
        {ht_parse_duration, "1.5 min 2 s", 92},
        {ht_parse_duration, "30", NAN},
        {ht_parse_duration, "1h30", NAN},
        {ht_parse_duration, "-1s", NAN},
        {ht_parse_duration, "", NAN},
        {ht_parse_duration, "1e308s1e308s", NAN},
        {ht_parse_size, "8GiB", 0x1p33},
        {ht_parse_size, "500 mb", 5e8},
        {ht_parse_size, "12", 12},
        {ht_parse_size, "GiB", NAN},
        {ht_parse_size, "1GiB2", NAN},
        {ht_parse_size, "1e308T", NAN},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        double value;
        ht_error err = {0};
        ht_code code = cases[i].parse(cases[i].text, &value, &err);
        check_near(cases[i].text, isnan(cases[i].value) ? HT_EINPUT : HT_OK, code, 0);
        if (code == HT_OK)
            check_near(cases[i].text, cases[i].value, value, 1e-12);
        else
            check_contains(err.message, cases[i].text);
    }
}

static void integers_stay_in_range(void **state) {
    (void)state;
    static const char *const refused[] = {"", "0", "65", "1.5", "8x", "99999999999999999999"};
    int64_t value = 0;
    ht_error err;
    check_ok(ht_parse_integer("64", 1, 64, &value, &err), &err);
    for (size_t i = 0; i < HT_COUNT(refused); i++) {
        assert_int_equal(ht_parse_integer(refused[i], 1, 64, &value, &err), HT_EINPUT);
        check_contains(err.hint, "from 1 to 64");
    }
    assert_int_equal(value, 64);
}

static void quantities_are_shown_in_a_fitting_unit(void **state) {
    (void)state;
    static const struct {
        ht_shown (*show)(double);
        double value;
        const char *text;
    } cases[] = {
        {ht_show_duration, 0.00125, "1.25 ms"}, {ht_show_duration, 0.9996, "1.0 s"},
        {ht_show_duration, 14.24, "14.2 s"},    {ht_show_duration, 59.96, "1m00s"},
        {ht_show_duration, 171, "2m51s"},       {ht_show_duration, 3599.6, "1h00m"},
        {ht_show_size, 1023, "1023 B"},         {ht_show_size, 39360000, "37.5 MiB"},
        {ht_show_size, 0x1p30 - 1, "1.0 GiB"},  {ht_show_count, 0, "0"},
        {ht_show_count, 999.6, "1,000"},        {ht_show_count, 12345678, "12,345,678"},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_shown shown = cases[i].show(cases[i].value);
        assert_string_equal(shown.text, cases[i].text);
    }
}

static void timestamps_are_rfc_3339(void **state) {
    (void)state;
    ht_timestamp whole = ht_clock_format(0.9, 0), fine = ht_clock_format(951782400.0625, 3);
    assert_string_equal(whole.text, "1970-01-01T00:00:00Z");
    assert_string_equal(fine.text, "2000-02-29T00:00:00.062Z");
}

static void a_request_to_stop_outranks_a_deadline(void **state) {
    (void)state;
    ht_stop parent = {0}, child = {.deadline_s = ht_clock_s() + 3600, .parent = &parent};
    ht_error err;
    assert_int_equal(ht_stop_check(NULL, NULL), HT_OK);
    assert_int_equal(ht_stop_check(&child, &err), HT_OK);
    child.deadline_s = ht_clock_s();
    assert_int_equal(ht_stop_check(&child, &err), HT_EBUDGET);
    atomic_store(&parent.requested, true);
    assert_int_equal(ht_stop_check(&child, &err), HT_ECANCELLED);
    assert_int_equal(err.code, HT_ECANCELLED);
}

static void sleep_lasts_until_its_end_or_a_stop(void **state) {
    (void)state;
    double start_s = ht_clock_s();
    assert_int_equal(ht_sleep(0.06, NULL, NULL), HT_OK);
    assert_true(ht_clock_s() >= start_s + 0.06);
    ht_stop stop = {.deadline_s = ht_clock_s() + 0.01};
    assert_int_equal(ht_sleep(30, &stop, NULL), HT_EBUDGET);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(quantities_parse_whole_or_not_at_all),
        cmocka_unit_test(integers_stay_in_range),
        cmocka_unit_test(quantities_are_shown_in_a_fitting_unit),
        cmocka_unit_test(timestamps_are_rfc_3339),
        cmocka_unit_test(a_request_to_stop_outranks_a_deadline),
        cmocka_unit_test(sleep_lasts_until_its_end_or_a_stop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
