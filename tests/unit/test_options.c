#include "support/check.h"

#include <string.h>

#include "options/options.h"

/* `words` are names and values in turn, ending in NULL. */
static ht_options *options_of(const char *const *words, ht_code *code, ht_error *err) {
    ht_options *options = ht_options_new();
    for (*code = HT_OK; *code == HT_OK && *words; words += 2)
        *code = ht_options_set(options, ht_option_find(words[0], NULL), words[1], err);
    if (*code == HT_OK)
        *code = ht_options_finish(options, err);
    return options;
}

static void the_target_implies_the_objective(void **state) {
    (void)state;
    static const struct {
        const char *words[5];
        double min_recall;
        ht_objective maximize;
    } cases[] = {
        {{NULL}, 0.95, HT_MAXIMIZE_QPS},
        {{"max-index-size", "8GiB"}, 0.95, HT_MAXIMIZE_QPS},
        {{"min-qps", "500"}, 0, HT_MAXIMIZE_RECALL},
        {{"max-p99", "20ms"}, 0, HT_MAXIMIZE_RECALL},
        {{"max-p99", "20ms", "min-recall", "0.9"}, 0.9, HT_MAXIMIZE_QPS},
        {{"max-p99", "20ms", "maximize", "qps"}, 0.95, HT_MAXIMIZE_QPS},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_code code;
        ht_error err;
        ht_options *options = options_of(cases[i].words, &code, &err);
        check_ok(code, &err);
        check_near("min-recall", cases[i].min_recall, options->target.min_recall, 0);
        assert_int_equal(options->target.maximize, cases[i].maximize);
        ht_options_free(options);
    }
}

static void a_copy_derives_its_own_defaults(void **state) {
    (void)state;
    ht_code code;
    ht_error err;
    ht_options *first = options_of((const char *[]){"partitions", "a, b", NULL}, &code, &err);
    ht_options *copy = ht_options_copy(first);
    ht_options_free(first);
    check_ok(ht_options_set(copy, ht_option_find("k", NULL), "500", &err), &err);
    check_ok(ht_options_set(copy, ht_option_find("max-p95", NULL), "1.5s", &err), &err);
    check_ok(ht_options_finish(copy, &err), &err);
    assert_int_equal(copy->search.space.ef.lo, 500);
    assert_int_equal(copy->search.space.ef.hi, 2000);
    check_near("max-p95", 1500, copy->target.max_p95_ms, 0);
    check_near("min-recall", 0, copy->target.min_recall, 0);
    assert_string_equal(copy->workload.partitions.items[1], "b");
    ht_options_free(copy);
}

static void a_blank_filter_is_none(void **state) {
    (void)state;
    ht_code code;
    ht_error err;
    ht_options *options = options_of((const char *[]){"filter", " \n", NULL}, &code, &err);
    check_ok(code, &err);
    assert_null(options->workload.filter);
    ht_options_free(options);
}

static void refusals_name_the_next_step(void **state) {
    (void)state;
    static const struct {
        const char *words[5], *hint;
    } cases[] = {
        {{"min-recall", "95"}, "0.95"},
        {{"min-recall", "99.5%"}, "0.995"},
        {{"max-p99", "20"}, "20ms"},
        {{"maximize", "speed"}, "qps, recall"},
        {{"maximize", "recall"}, "min-qps"},
        {{"collection", "shop.items"}, "--database"},
        {{"ef-range", "10-50", "k", "100"}, "at least k"},
        {{"m-range", "32-64", "efc-range", "8-16"}, "at least M"},
        {{"confidence", "1"}, "0.95"},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_code code;
        ht_error err;
        ht_options_free(options_of(cases[i].words, &code, &err));
        assert_int_equal(code, HT_EINPUT);
        check_contains(err.hint, cases[i].hint);
    }
}

static void each_name_is_declared_once(void **state) {
    (void)state;
    for (const ht_option_group *const *group = ht_option_groups; *group; group++)
        for (size_t i = 0; i < (*group)->count; i++)
            assert_ptr_equal(ht_option_find((*group)->options[i].name, NULL),
                             &(*group)->options[i]);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_target_implies_the_objective),
        cmocka_unit_test(a_copy_derives_its_own_defaults),
        cmocka_unit_test(a_blank_filter_is_none),
        cmocka_unit_test(refusals_name_the_next_step),
        cmocka_unit_test(each_name_is_declared_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
