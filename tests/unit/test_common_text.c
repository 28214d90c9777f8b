/* Errors, text and JSON. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/json.h"
#include "common/text.h"
#include "support/check.h"

static void check_and_free(char *text, const char *want) {
    assert_string_equal(text, want);
    free(text);
}

static void an_error_gathers_context_on_one_line(void **state) {
    (void)state;
    ht_error err;
    assert_int_equal(ht_fail(&err, HT_EREFUSED, "try 100%s", "no\n%s", "way"), HT_EREFUSED);
    assert_int_equal(ht_wrap(&err, "building M=%d", 24), HT_EREFUSED);
    assert_string_equal(err.message, "building M=24: no way");
    assert_string_equal(err.hint, "try 100%s");
    ht_hint(&err, "%s again", err.hint);
    assert_string_equal(err.hint, "try 100%s again");
    ht_error_set(&err, HT_EINPUT, NULL, "other");
    assert_string_equal(err.hint, "");
}

static void a_long_error_is_cut_between_characters(void **state) {
    (void)state;
    ht_text accents = {0};
    for (int i = 0; i < 2000; i++)
        ht_text_add(&accents, "é");
    ht_error err;
    ht_error_set(&err, HT_EINPUT, NULL, "%s", accents.data);
    assert_int_equal(strlen(err.message), sizeof err.message - 2);
    assert_null(strchr(err.message, '?'));
    ht_text_free(&accents);
}

static void a_long_context_leaves_room_for_the_cause(void **state) {
    (void)state;
    ht_error err;
    ht_error_set(&err, HT_EINPUT, NULL, "the file is empty");
    ht_wrap(&err, "reading %02000d", 0);
    check_contains(err.message, "reading 000");
    check_contains(err.message, "...: the file is empty");
}

static void foreign_text_becomes_printable(void **state) {
    (void)state;
    static const char *const cases[][2] = {{"a\tb\033[0m\x7F", "a b [0m "},
                                           {"é語😀", "é語😀"},
                                           {"\xC2\x9B", "  "},
                                           {"\xC0\xAF", "??"},
                                           {"\xED\xA0\x80", "???"},
                                           {"\xF4\x90\x80\x80", "????"},
                                           {"x\xE8\xAA", "x??"},
                                           {"\xEF\xBF\xBF", "???"}};
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        char *text = ht_strdup(cases[i][0]);
        ht_text_make_printable(text);
        check_and_free(text, cases[i][1]);
    }
}

static void copies_hold_whole_characters(void **state) {
    (void)state;
    static const char *const wanted[] = {"", "a", "a", "a", "a語", "a語b", "a語b"};
    for (size_t size = 1; size <= HT_COUNT(wanted); size++) {
        char out[8];
        ht_text_copy(out, size, "a語b");
        assert_string_equal(out, wanted[size - 1]);
    }
}

static void lists_split_and_join(void **state) {
    (void)state;
    ht_strings list = {0};
    check_and_free(ht_strings_join(&list, "+"), "");
    ht_strings_split(&list, " a ,, b c,%s, ", ',');
    assert_true(ht_strings_contain(&list, "b c"));
    assert_false(ht_strings_contain(&list, "b"));
    check_and_free(ht_strings_join(&list, "+"), "a+b c+%s");
    ht_strings_free(&list);
}

static void small_files_are_read_up_to_a_limit(void **state) {
    (void)state;
    char path[] = "/tmp/hnswtune-test-XXXXXX", *text = NULL;
    int descriptor = mkstemp(path);
    assert_int_equal(write(descriptor, "token", 5), 5);
    close(descriptor);
    ht_error err;
    check_ok(ht_text_read_file(path, 5, &text, &err), &err);
    check_and_free(text, "token");
    assert_int_equal(ht_text_read_file(path, 4, &text, &err), HT_EINPUT);
    check_contains(err.message, "larger than 4 bytes");
    unlink(path);
    assert_int_equal(ht_text_read_file(path, 5, &text, &err), HT_EINPUT);
    check_contains(err.message, "cannot open");
    assert_int_equal(ht_text_read_file(".", 5, &text, &err), HT_EINPUT);
    check_contains(err.message, "cannot read");
}

static void json_getters_accept_anything(void **state) {
    (void)state;
    cJSON *object = cJSON_Parse("{\"M\": 16, \"name\": \"a\", \"list\": [1]}");
    assert_true(ht_json_number(object, "M") == 16);
    assert_true(isnan(ht_json_number(object, "m")));
    assert_true(isnan(ht_json_number(object, "name")));
    assert_true(isnan(ht_json_number(NULL, "M")));
    assert_string_equal(ht_json_string(object, "name", "none"), "a");
    assert_string_equal(ht_json_string(object, "M", "none"), "none");
    assert_null(ht_json_get(ht_json_get(object, "list"), "M"));
    cJSON_Delete(object);
}

static void json_is_written_rounded_and_clean(void **state) {
    (void)state;
    cJSON *object = cJSON_CreateObject();
    ht_json_add_number(object, "recall", 0.95649, 3);
    ht_json_add_number(object, "zero", -0.0001, 2);
    ht_json_add_number(object, "huge", 1e308, 3);
    ht_json_add_number(object, "absent", NAN, 3);
    ht_json_add_string(object, "text", "a\n\xFF");
    ht_json_add_string(object, "empty", "");
    check_and_free(cJSON_PrintUnformatted(object),
                   "{\"recall\":0.956,\"zero\":0,\"huge\":1e+308,\"text\":\"a ?\"}");
    check_and_free(ht_json_quote("a\"\\\n"), "\"a\\\"\\\\\\n\"");
    cJSON_Delete(object);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_error_gathers_context_on_one_line),
        cmocka_unit_test(a_long_error_is_cut_between_characters),
        cmocka_unit_test(a_long_context_leaves_room_for_the_cause),
        cmocka_unit_test(foreign_text_becomes_printable),
        cmocka_unit_test(copies_hold_whole_characters),
        cmocka_unit_test(lists_split_and_join),
        cmocka_unit_test(small_files_are_read_up_to_a_limit),
        cmocka_unit_test(json_getters_accept_anything),
        cmocka_unit_test(json_is_written_rounded_and_clean),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
