#include <stdlib.h>
#include <unistd.h>

#include "support/check.h"
#include "workload/spool.h"

static void rows_are_replaced_and_extended_in_a_nameless_file(void **state) {
    (void)state;
    char folder[] = "/tmp/hnswtune-test-XXXXXX", rows[9] = "";
    assert_non_null(mkdtemp(folder));
    setenv("TMPDIR", folder, 1);
    ht_error err;
    ht_spool *spool;
    check_ok(ht_spool_new(2, &spool, &err), &err);
    assert_int_equal(rmdir(folder), 0); /* so it was empty */
    check_ok(ht_spool_write(spool, 0, "aabbcc", 3, &err), &err);
    check_ok(ht_spool_write(spool, 2, "CCdd", 2, &err), &err);
    check_ok(ht_spool_write(spool, 0, "AA", 1, &err), &err);
    check_ok(ht_spool_read(spool, 0, rows, 4, &err), &err);
    assert_string_equal(rows, "AAbbCCdd");
    assert_int_equal(ht_spool_read(spool, 3, rows, 2, &err), HT_EINTERNAL);
    assert_int_equal(ht_spool_write(spool, 5, "ee", 1, &err), HT_EINTERNAL);
    ht_spool_free(spool);
}

static void a_missing_folder_is_named(void **state) {
    (void)state;
    setenv("TMPDIR", "/no/such/folder", 1);
    ht_error err;
    ht_spool *spool = NULL;
    assert_int_equal(ht_spool_new(4, &spool, &err), HT_EINTERNAL);
    check_contains(err.message, "/no/such/folder");
    check_contains(err.hint, "TMPDIR");
    ht_spool_free(spool);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rows_are_replaced_and_extended_in_a_nameless_file),
        cmocka_unit_test(a_missing_folder_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
