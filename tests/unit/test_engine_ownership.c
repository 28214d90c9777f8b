#include "support/check.h"

#include <sys/wait.h>
#include <unistd.h>

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "engine/ownership.h"

static void only_a_whole_mark_on_its_own_collection_counts(void **state) {
    (void)state;
    double now_s = ht_clock_unix_s();
    ht_milvus_pairs mark = {0};
    assert_int_equal(ht_ownership_judge(&mark, "c", "r1", now_s + 1e6), HT_OWNER_NONE);
    ht_ownership_mark(&mark, "r1", "c");
    assert_int_equal(ht_ownership_judge(&mark, "c", "r1", now_s), HT_OWNER_SELF);
    assert_int_equal(ht_ownership_judge(&mark, "c", "r12", now_s), HT_OWNER_ALIVE);
    ht_milvus_pairs_set(&mark, "hnswtune-process", "another host/1");
    assert_int_equal(ht_ownership_judge(&mark, "c", NULL, now_s + 170), HT_OWNER_ALIVE);
    assert_int_equal(ht_ownership_judge(&mark, "c", NULL, now_s + 190), HT_OWNER_DEAD);
    assert_int_equal(ht_ownership_judge(&mark, "c_restored", NULL, now_s + 190), HT_OWNER_NONE);
    ht_milvus_pairs_set(&mark, "hnswtune-heartbeat", "yesterday");
    assert_int_equal(ht_ownership_judge(&mark, "c", NULL, now_s + 190), HT_OWNER_NONE);
    ht_milvus_pairs_free(&mark);
}

static void a_dead_process_is_seen_at_once_only_on_its_own_host(void **state) {
    (void)state;
    pid_t child = fork();
    if (child == 0)
        _exit(0);
    assert_int_equal(waitpid(child, NULL, 0), child);
    ht_milvus_pairs mark = {0};
    ht_ownership_mark(&mark, "r1", "c");
    const char *own = ht_milvus_pairs_get(&mark, "hnswtune-process");
    char *process = ht_format("%.*s/%ld", (int)strcspn(own, "/"), own, (long)child);
    ht_milvus_pairs_set(&mark, "hnswtune-process", process);
    assert_int_equal(ht_ownership_judge(&mark, "c", NULL, ht_clock_unix_s()), HT_OWNER_DEAD);
    process[0] = 'x';
    ht_milvus_pairs_set(&mark, "hnswtune-process", process);
    assert_int_equal(ht_ownership_judge(&mark, "c", NULL, ht_clock_unix_s()), HT_OWNER_ALIVE);
    free(process);
    ht_milvus_pairs_free(&mark);
}

static void a_live_run_on_this_host_needs_no_heartbeat(void **state) {
    (void)state;
    double much_later_s = ht_clock_unix_s() + 1e6;
    ht_milvus_pairs mark = {0};
    ht_ownership_mark(&mark, "r1", "c");
    assert_int_equal(ht_ownership_judge(&mark, "c", NULL, much_later_s), HT_OWNER_ALIVE);
    /* Its id may now be another's, and so may that of a run that named no thread. */
    char *reused = ht_format("%ld/1", (long)getpid());
    const char *threads[] = {reused, ""};
    for (size_t i = 0; i < HT_COUNT(threads); i++) {
        ht_milvus_pairs_set(&mark, "hnswtune-thread", threads[i]);
        assert_int_equal(ht_ownership_judge(&mark, "c", NULL, ht_clock_unix_s()), HT_OWNER_ALIVE);
        assert_int_equal(ht_ownership_judge(&mark, "c", NULL, much_later_s), HT_OWNER_DEAD);
    }
    free(reused);
    ht_milvus_pairs_free(&mark);
}

static void *run_job(void *mark) {
    ht_ownership_mark(mark, "r1", "c");
    return NULL;
}

static void a_job_that_ended_is_dead_though_its_process_goes_on(void **state) {
    (void)state;
    double now_s = ht_clock_unix_s();
    ht_milvus_pairs mark = {0};
    pthread_t job;
    assert_int_equal(pthread_create(&job, NULL, run_job, &mark), 0);
    assert_int_equal(pthread_join(job, NULL), 0);
    /* The kernel lists a thread for a moment after it has been joined. */
    for (int i = 0; i < 500 && ht_ownership_judge(&mark, "c", NULL, now_s) != HT_OWNER_DEAD; i++)
        ht_sleep(0.01, NULL, NULL);
    assert_int_equal(ht_ownership_judge(&mark, "c", NULL, now_s), HT_OWNER_DEAD);
    ht_milvus_pairs_free(&mark);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_whole_mark_on_its_own_collection_counts),
        cmocka_unit_test(a_dead_process_is_seen_at_once_only_on_its_own_host),
        cmocka_unit_test(a_live_run_on_this_host_needs_no_heartbeat),
        cmocka_unit_test(a_job_that_ended_is_dead_though_its_process_goes_on),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
