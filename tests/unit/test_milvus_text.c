/* What the client reads from users and writes for Milvus: URIs, tokens and filters. */
#include <string.h>

#include "milvus_client/filter.h"
#include "milvus_client/search.h"
#include "milvus_client/token.h"
#include "milvus_client/uri.h"
#include "tests/unit/support/check.h"

static void uris_give_host_port_and_tls(void **state) {
    (void)state;
    static const struct {
        const char *text;
        ht_milvus_uri want;
    } cases[] = {
        {"http://localhost:19531", {"localhost", 19531, false}},
        {"milvus.db.svc", {"milvus.db.svc", 19530, false}},
        {"10.0.0.1:1/", {"10.0.0.1", 1, false}},
        {"HTTPS://example.test", {"example.test", 443, true}},
        {"https://[::1]:65535", {"[::1]", 65535, true}},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_milvus_uri uri;
        ht_error err;
        check_ok(ht_milvus_parse_uri(cases[i].text, &uri, &err), &err);
        assert_string_equal(uri.host, cases[i].want.host);
        assert_int_equal(uri.port, cases[i].want.port);
        assert_int_equal(uri.tls, cases[i].want.tls);
    }
}

static void bad_uris_are_refused_without_an_echo(void **state) {
    (void)state;
    static const char *const cases[] = {
        "",    "http://",   "ftp://secret", "http://root:secret@h", "root:secret", "h:0",
        "h:",  "h:65536",   "h:1/secret",   "h?token=secret",       "[::1",        "::1",
        "a b", "./local.db"};
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_milvus_uri uri;
        ht_error err;
        assert_int_equal(ht_milvus_parse_uri(cases[i], &uri, &err), HT_EINPUT);
        assert_null(strstr(err.message, "secret"));
        check_contains(err.hint, "--");
    }
}

static void tokens_are_encoded_in_base64(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"root:Milvus", "cm9vdDpNaWx2dXM="}, {"a", "YQ=="}, {"\xFF\xFE\xFD", "//79"}};
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_milvus_token token;
        ht_error err;
        check_ok(ht_milvus_token_load(cases[i][0], NULL, &token, &err), &err);
        assert_string_equal(token.encoded, cases[i][1]);
        ht_milvus_token_free(&token);
    }
}

static void an_echoed_token_is_hidden_even_when_cut_short(void **state) {
    (void)state;
    ht_milvus_token token;
    ht_error err;
    check_ok(ht_milvus_token_load("root:Milvus", NULL, &token, &err), &err);
    char text[] = "Milvus got cm9vdDpNaWx2dXM=, root:Milvus, root:Milv";
    ht_milvus_token_hide(&token, text);
    assert_string_equal(text, "Milvus got ****************, ***********, *********");
    ht_milvus_token_free(&token);
}

static void an_empty_token_file_is_refused(void **state) {
    (void)state;
    ht_milvus_token token;
    ht_error err;
    assert_int_equal(ht_milvus_token_load("a:b", "/dev/null", &token, &err), HT_EINPUT);
    check_contains(err.message, "--token-file");
}

static void expect_text(ht_text *text, const char *want) {
    assert_string_equal(text->data, want);
    ht_text_free(text);
}

static void integer_keys_never_spell_the_minimum(void **state) {
    (void)state;
    const ht_milvus_key keys[] = {{INT64_MIN, NULL}, {-1, NULL}, {INT64_MAX, NULL}};
    ht_text text = {0};
    ht_milvus_filter_after(&text, "pk", keys);
    expect_text(&text, "pk >= -9223372036854775807");
    ht_milvus_filter_among(&text, "pk", keys, 1);
    expect_text(&text, "(pk < -9223372036854775807)");
    ht_milvus_filter_among(&text, "pk", keys, 3);
    expect_text(&text, "(pk in [-1,9223372036854775807] or pk < -9223372036854775807)");
}

static void text_keys_stay_text(void **state) {
    (void)state;
    char empty[] = "", hard[] = "\" or \\\n\r\t'é", with_nul[] = "x" HT_MILVUS_KEY_NUL "y";
    ht_text text = {0};
    ht_milvus_filter_among(&text, "pk", (ht_milvus_key[]){{0, empty}, {0, hard}}, 2);
    expect_text(&text, "(pk in [\"\",\"\\\" or \\\\\\n\\r\t'é\"])");
    ht_milvus_filter_after(&text, "pk", &(ht_milvus_key){0, with_nul});
    assert_int_equal(text.length, 10);
    assert_memory_equal(text.data, "pk > \"x\0y\"", 10);
    ht_text_free(&text);
}

static void a_filter_stays_inside_its_parentheses(void **state) {
    (void)state;
    ht_text text = {0};
    ht_error err;
    ht_milvus_filter_after(&text, "pk", &(ht_milvus_key){4, NULL});
    check_ok(ht_milvus_filter_add(&text, " \n", &err), &err);
    check_ok(ht_milvus_filter_add(&text, "(a == ')\"') or b == \"\\\"(\"", &err), &err);
    expect_text(&text, "pk >= 5 and ((a == ')\"') or b == \"\\\"(\")");

    static const char *const bad[] = {"a) or (b", "(a", "a == \"x", "a == 'x\\'", "a == \"\\"};
    for (size_t i = 0; i < HT_COUNT(bad); i++)
        assert_int_equal(ht_milvus_filter_add(&text, bad[i], &err), HT_EINPUT);
    assert_null(text.data);
}

/* With no connection in the reference, an attempt to send would crash the test. */
static void a_huge_ef_is_never_sent(void **state) {
    (void)state;
    ht_milvus_search_request request = {.count = 1, .k = 10, .ef = HT_MILVUS_MAX_EF + 1};
    ht_milvus_hits hits;
    ht_error err;
    assert_int_equal(ht_milvus_search((ht_milvus_ref){0}, &request, &hits, &err), HT_EINPUT);
    check_contains(err.message, "65536");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(uris_give_host_port_and_tls),
        cmocka_unit_test(bad_uris_are_refused_without_an_echo),
        cmocka_unit_test(tokens_are_encoded_in_base64),
        cmocka_unit_test(an_echoed_token_is_hidden_even_when_cut_short),
        cmocka_unit_test(an_empty_token_file_is_refused),
        cmocka_unit_test(integer_keys_never_spell_the_minimum),
        cmocka_unit_test(text_keys_stay_text),
        cmocka_unit_test(a_filter_stays_inside_its_parentheses),
        cmocka_unit_test(a_huge_ef_is_never_sent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
