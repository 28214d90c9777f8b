/* Writes that reach the history out of order. A second handle plays the connection that stalled.
 * It runs on SQLite, or on PostgreSQL under scripts/with-postgres. */
#include "support/files.h"

#include <stdlib.h>
#include <unistd.h>

#include "history/history.h"

static ht_history *open_history(void) {
    const char *url = getenv("WITH_POSTGRES_URL");
    return ht_history_new(url ? url : "history.db", true);
}

static int remove_history(void **state) {
    unlink("history.db");
    unlink("history.db-live");
    return remove_folder(state);
}

static void save_run(ht_history *history, const char *id, ht_run_state state, double unix_s) {
    ht_stored_run run = {.id = id, .command = "tune", .state = state, .updated_unix_s = unix_s};
    ht_error err;
    check_ok(ht_history_save_run(history, &run, &err), &err);
}

static void save_trial(ht_history *history, const char *id, int ef) {
    ht_trial trial = {.params = {.m = 8, .efc = 32}, .point = {.ef = ef}};
    ht_error err;
    check_ok(ht_history_save_trial(history, id, 0, &trial, &err), &err);
}

static void check_stored(ht_history *history, const char *id, ht_run_state state, int ef) {
    ht_stored_runs runs;
    ht_trial *trials;
    size_t count;
    ht_error err;
    check_ok(ht_history_find(history, &(ht_run_filter){.id_prefix = id}, &runs, &err), &err);
    check_ok(ht_history_trials(history, id, &trials, &count, &err), &err);
    assert_int_equal(runs.count, 1);
    assert_int_equal(runs.items[0].state, state);
    assert_int_equal(count, 1);
    assert_int_equal(trials[0].point.ef, ef);
    free(trials);
    ht_stored_runs_free(&runs);
}

static void a_stale_write_changes_neither_run_nor_trial(void **state) {
    (void)state;
    ht_history *stalled = open_history(), *fresh = open_history();
    save_run(stalled, "a", HT_RUN_RUNNING, 1000);
    save_run(fresh, "a", HT_RUN_FINISHED, 1020);
    save_trial(fresh, "a", 48);
    save_trial(stalled, "a", 40);
    check_stored(fresh, "a", HT_RUN_FINISHED, 48);
    save_run(stalled, "a", HT_RUN_RUNNING, 1010);
    check_stored(fresh, "a", HT_RUN_FINISHED, 48);
    ht_history_free(stalled);
    ht_history_free(fresh);
}

static void a_later_write_wins_though_the_clock_stands_or_goes_back(void **state) {
    (void)state;
    ht_history *history = open_history();
    save_run(history, "b", HT_RUN_RUNNING, 1000);
    save_trial(history, "b", 40);
    save_run(history, "b", HT_RUN_INTERRUPTED, 1000);
    save_trial(history, "b", 44);
    check_stored(history, "b", HT_RUN_INTERRUPTED, 44);
    save_run(history, "b", HT_RUN_FINISHED, 900);
    save_trial(history, "b", 48);
    check_stored(history, "b", HT_RUN_FINISHED, 48);
    ht_history_free(history);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stale_write_changes_neither_run_nor_trial),
        cmocka_unit_test(a_later_write_wins_though_the_clock_stands_or_goes_back),
    };
    return cmocka_run_group_tests(tests, enter_new_folder, remove_history);
}
