#include "milvus_client/status.h"
#include "tests/unit/support/check.h"

static const ht_milvus_setting plain = {
    .method = "Query", .address = "db:19530", .database = "shop", .collection = "items"};

static void outcomes_get_a_code_a_cause_and_a_retry(void **state) {
    (void)state;
    static const struct {
        ht_milvus_outcome outcome;
        ht_code code;
        ht_milvus_verdict verdict;
        const char *words;
    } cases[] = {
        {{0, 0, 1, false, "odd"}, HT_EREFUSED, {0}, "refused Query: odd"},
        {{0, 65535, 0, false, ""}, HT_EREFUSED, {0}, "no reason"},
        {{4, 0, 0, false, ""}, HT_EUNAVAILABLE, {0, HT_RETRY_IF_IDEMPOTENT}, "in time"},
        {{8, 0, 0, false, "rate limit exceeded"}, HT_EUNAVAILABLE, {0, HT_RETRY_ALWAYS}, "rate"},
        {{13, 0, 0, false, "Received RST_STREAM with error code 2"},
         HT_EUNAVAILABLE,
         {0, HT_RETRY_IF_IDEMPOTENT},
         "RST_STREAM"},
        {{0, 600, 1, false, "segment not found"},
         HT_EUNAVAILABLE,
         {0, HT_RETRY_IF_IDEMPOTENT},
         "segment"},
        {{0, 201, 1, false, "partition not loaded[partition=7]"}, HT_EINPUT, {0}, "not loaded"},
        {{16, 0, 0, false, ""}, HT_EREFUSED, {HT_MILVUS_UNAUTHENTICATED, 0}, "requires"},
        {{7, 0, 0, false, "PrivilegeQuery"}, HT_EREFUSED, {HT_MILVUS_DENIED, 0}, "PrivilegeQuery"},
        {{12, 0, 0, false, ""}, HT_EREFUSED, {HT_MILVUS_UNIMPLEMENTED, 0}, "implement Query"},
        {{8, 0, 0, false, "larger than max"}, HT_EREFUSED, {HT_MILVUS_TOO_LARGE, 0}, "larger"},
        {{14, 0, 0, false, "ipv4: Connection refused"},
         HT_EUNAVAILABLE,
         {0, HT_RETRY_IF_IDEMPOTENT},
         "db:19530: Connection refused"},
        {{0, 8, 49, false, ""}, HT_EUNAVAILABLE, {0, HT_RETRY_ALWAYS}, "rate"},
        {{0, 106, 1, false, ""}, HT_EUNAVAILABLE, {0, HT_RETRY_IF_IDEMPOTENT}, "not ready"},
        {{0, 999, 1, true, ""}, HT_EUNAVAILABLE, {0, HT_RETRY_IF_IDEMPOTENT}, "not ready"},
        {{0, 100, 4, false, ""}, HT_EINPUT, {HT_MILVUS_NOT_FOUND, 0}, "no collection \"items\""},
        {{0, 800, 1, false, ""}, HT_EINPUT, {HT_MILVUS_NOT_FOUND, 0}, "no database \"shop\""},
        {{0, 101, 1, true, ""}, HT_EINPUT, {HT_MILVUS_NOT_LOADED, 0}, "not loaded"},
        {{0, 65535, 1, false, "attempt #0: collection not loaded"},
         HT_EINPUT,
         {HT_MILVUS_NOT_LOADED, 0},
         "not loaded"},
        {{0, 1, 0, false, "database 'shop' does not exist"},
         HT_EINPUT,
         {HT_MILVUS_NOT_FOUND, 0},
         "no database"},
        {{0, 65535, 1, false, "cannot parse expression: a == 'collection not found'"},
         HT_EINPUT,
         {0},
         "cannot parse"},
        {{14, 0, 0, false, "last error: UNKNOWN: ipv6:%5B::1%5D:1: Socket closed"},
         HT_EUNAVAILABLE,
         {0, HT_RETRY_IF_IDEMPOTENT},
         "db:19530: Socket closed"},
        {{0, 700, 25, false, "none"}, HT_EREFUSED, {HT_MILVUS_NO_INDEX, 0}, "none"},
        {{0, 3, 1, true, "a\nb"}, HT_EREFUSED, {HT_MILVUS_NO_CAPACITY, 0}, "a b"},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_milvus_verdict verdict;
        ht_error err;
        assert_int_equal(ht_milvus_judge(&cases[i].outcome, &plain, &verdict, &err), cases[i].code);
        check_contains(err.message, cases[i].words);
        assert_int_equal(verdict.cause, cases[i].verdict.cause);
        assert_int_equal(verdict.retry, cases[i].verdict.retry);
    }
}

static void code_one_passes_on_milvus_but_not_on_lite(void **state) {
    (void)state;
    ht_milvus_setting lite = plain;
    lite.lite = true;
    ht_milvus_outcome outcome = {.code = 1};
    ht_milvus_verdict verdict;
    ht_error err;
    assert_int_equal(ht_milvus_judge(&outcome, &plain, &verdict, &err), HT_EUNAVAILABLE);
    assert_int_equal(ht_milvus_judge(&outcome, &lite, &verdict, &err), HT_EREFUSED);
    assert_int_equal(verdict.retry, HT_RETRY_NEVER);
}

static void tls_faults_name_the_flag_that_helps(void **state) {
    (void)state;
    static const struct {
        ht_milvus_outcome outcome;
        bool tls;
        const char *flag;
    } cases[] = {
        {{.grpc_status = 14, .reason = "Socket closed"}, false, "https://"},
        {{.grpc_status = 14, .reason = "Socket closed"}, true, "--tls-cert-file"},
        {{.grpc_status = 14, .reason = "certificate verify failed"}, true, "--tls-ca-file"},
        {{.grpc_status = 14, .reason = "Peer name db is not in peer"}, true, "--tls-server-name"},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_milvus_setting setting = plain;
        setting.tls = cases[i].tls;
        ht_milvus_verdict verdict;
        ht_error err;
        assert_int_equal(ht_milvus_judge(&cases[i].outcome, &setting, &verdict, &err),
                         HT_EUNAVAILABLE);
        check_contains(err.hint, cases[i].flag);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(outcomes_get_a_code_a_cause_and_a_retry),
        cmocka_unit_test(code_one_passes_on_milvus_but_not_on_lite),
        cmocka_unit_test(tls_faults_name_the_flag_that_helps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
