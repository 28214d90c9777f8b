#include <stdlib.h>
#include <string.h>

#include "operator/request/request.h"
#include "operator/status/reconcile.h"
#include "support/check.h"

static ht_options *options_with(const char *name, const char *value) {
    ht_options *options = ht_options_new();
    ht_error err;
    check_ok(ht_options_set(options, ht_option_find(name, NULL), value, &err), &err);
    return options;
}

static void requests_are_judged(void **state) {
    (void)state;
    static const struct {
        ht_origin origin;
        const char *key, *text, *fault;
    } cases[] = {
        {HT_FROM_DATA, "a.b", "", NULL},
        {HT_FROM_DATA, "a.b.n", "{\"filter\": \"x in [1, 2]\", \"partitions\": [\"p\"]}", NULL},
        {HT_FROM_ANNOTATION, "a.b", "collection=b_", NULL},
        {HT_FROM_ANNOTATION, "a.b", "database=_a", NULL},
        {HT_FROM_PROPERTY, "a.b", "database=a,collection=b,k=4096", NULL},
        {HT_FROM_DATA, "a.b", "database=c", "another database"},
        {HT_FROM_PROPERTY, "a.b", "database=_a", "another database"},
        {HT_FROM_PROPERTY, "a.b", "collection=c", "another collection"},
        {HT_FROM_PROPERTY, "a.b", "database=", "empty"},
        {HT_FROM_DATA, "a", "", "DB.COLLECTION"},
        {HT_FROM_DATA, "a.b.recommended", "", "recommended"},
        {HT_FROM_DATA, "a.b.c.d", "", "name of a request"},
        {HT_FROM_DATA, "a.b", "max-ef=9000", "may not set"},
        {HT_FROM_DATA, "a.b", "k=4097", "max-ef"},
        {HT_FROM_DATA, "a.b", "ef-range=10-4097", "max-ef"},
        {HT_FROM_DATA, "a.b", "efc-range=10-4097", "max-ef"},
        {HT_FROM_DATA, "a.b", "budget=241m", "max-budget"},
        {HT_FROM_DATA, "a.b", "timing=5m", NULL},
        {HT_FROM_DATA, "a.b", "timing=301s", "max-timing"},
        {HT_FROM_DATA, "a.b", "batch=16384,k=100", NULL},
        {HT_FROM_DATA, "a.b", "batch=64,concurrency=256", NULL},
        {HT_FROM_DATA, "a.b", "concurrency=256,k=4096", NULL},
        {HT_FROM_DATA, "a.b", "batch=65,concurrency=256", "max-in-flight"},
        {HT_FROM_DATA, "a.b", "batch=16384,concurrency=256", "max-in-flight"},
        {HT_FROM_DATA, "a.b", "batch=16384,k=101", "max-in-flight"},
        {HT_FROM_DATA, "a.b", "max-in-flight=99999", "may not set"},
        {HT_FROM_DATA, "a.b", "k=1,k=2", "twice"},
        {HT_FROM_DATA, "a.b", "partitions=x,y", "part 2"},
        {HT_FROM_DATA, "a.b", "{\"k\": 1} x", "not valid JSON"},
        {HT_FROM_DATA, "a.b", "{\"k\": null}", "wrong type"},
        {HT_FROM_DATA, "a.b", "{\"filter\": \"a\\u0000b\"}", "NUL"},
    };
    ht_options *defaults = ht_options_new();
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_request request =
            ht_request_make(cases[i].origin, cases[i].key, cases[i].text, defaults);
        if (cases[i].fault)
            check_contains(request.error ? request.error->message : cases[i].text, cases[i].fault);
        else if (request.error)
            fail_msg("%s: %s", cases[i].text, request.error->message);
        ht_request_free(&request);
    }
    ht_options_free(defaults);
}

static void defaults_are_lowered_to_the_caps(void **state) {
    (void)state;
    ht_options *defaults = options_with("max-budget", "10m"), *options;
    ht_error err;
    check_ok(ht_options_set(defaults, ht_option_find("max-timing", NULL), "1s", &err), &err);
    ht_request request = ht_request_make(HT_FROM_DATA, "a.b", "k=2000", defaults);
    check_ok(ht_request_options(&request, defaults, &options, &err), &err);
    assert_int_equal(options->search.space.ef.hi, 4096);
    check_near("budget", 600, options->search.budget_s, 0);
    check_near("timing", 1, options->search.timing_s, 0);
    check_near("trial bytes", 2.0 * HT_GIB, options->search.max_trial_bytes, 0);
    ht_options_free(options);
    ht_request_free(&request);
    ht_options_free(defaults);
}

static ht_request_hash hash_of(const char *text, const char *option, const char *value) {
    ht_options *defaults = options_with(option, value);
    ht_request request = ht_request_make(HT_FROM_DATA, "a.b", text, defaults);
    ht_request_hash hash = request.hash;
    ht_request_free(&request);
    ht_options_free(defaults);
    return hash;
}

static void the_hash_follows_the_question(void **state) {
    (void)state;
    ht_request_hash plain = hash_of("k=5,min-recall=0.9", "budget", "1h");
    assert_string_equal(plain.text, hash_of("{\"min-recall\":0.9,\"k\":5}", "budget", "2h").text);
    assert_string_equal(plain.text, hash_of("min-recall=0.9", "k", "5").text);
    assert_string_not_equal(plain.text, hash_of("min-recall=0.9", "k", "6").text);
    assert_string_not_equal(plain.text, hash_of("min-recall=0.9,seed=2", "k", "5").text);
}

static void any_name_can_be_published(void **state) {
    (void)state;
    char *one = ht_format("a.%0250d", 1), *other = ht_format("a.%0250d", 2);
    char *names[] = {ht_name_published(one), ht_name_published(other), ht_name_published("a.b$")};
    assert_string_not_equal(names[0], names[1]);
    for (size_t i = 0; i < HT_COUNT(names); i++) {
        assert_true(ht_name_fits_data(names[i]) && ht_name_may_be_shortened(names[i]));
        free(names[i]);
    }
    free(one);
    free(other);
}

static void a_window_may_span_midnight(void **state) {
    (void)state;
    ht_window window;
    ht_error err;
    check_ok(ht_window_parse("22:00-02:00", &window, &err), &err);
    for (int hour = 0; hour < 48; hour++)
        assert_int_equal(ht_window_is_open(window, hour * 3600.0),
                         hour % 24 >= 22 || hour % 24 < 2);
    assert_true(ht_window_fit_budget(window, 1e6) < 4 * 3600);
    static const char *const bad[] = {"9-17", "10:00-10:00", "10:60-11:00", "24:00-01:00"};
    for (size_t i = 0; i < HT_COUNT(bad); i++)
        assert_int_equal(ht_window_parse(bad[i], &window, &err), HT_EINPUT);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(requests_are_judged),
        cmocka_unit_test(defaults_are_lowered_to_the_caps),
        cmocka_unit_test(the_hash_follows_the_question),
        cmocka_unit_test(any_name_can_be_published),
        cmocka_unit_test(a_window_may_span_midnight),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
