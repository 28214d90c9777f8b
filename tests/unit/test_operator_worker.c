#include <stdlib.h>

#include "operator/worker.h"
#include "support/check.h"

static void no_job_outlasts_the_cap(void **state) {
    (void)state;
    ht_record record = {.name = (char[]){"a.a"}};
    for (ht_job_kind job = HT_TUNING_JOB; job <= HT_AUDIT_JOB; job++) {
        ht_options *options = ht_options_new();
        ht_error err;
        check_ok(ht_options_finish(options, &err), &err);
        options->operating.max_budget_s = -HT_JOB_OVERTIME_S;
        ht_worker *worker;
        check_ok(ht_worker_start(&record, job, options, NULL, &worker, &err), &err);
        while (!atomic_load(&worker->done))
            ht_sleep(0.01, NULL, NULL);
        assert_int_equal(worker->code, HT_EBUDGET);
        check_contains(worker->error.message, "max-budget");
        ht_worker_free(worker);
    }
}

static void hints_name_the_keys_of_a_request(void **state) {
    (void)state;
    char *text = ht_request_explain(
        &(ht_error){HT_EINPUT, "no --k", "lower --trial-rows, --queries or --trial-uri --"});
    assert_string_equal(text, "no --k; lower trial-rows, query-collection or --trial-uri --");
    free(text);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_job_outlasts_the_cap),
        cmocka_unit_test(hints_name_the_keys_of_a_request),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
