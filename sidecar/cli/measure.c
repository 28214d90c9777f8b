/* The commands audit and tune. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/command.h"
#include "cli/progress.h"
#include "common/memory.h"
#include "report/text.h"

typedef ht_code job_function(const ht_options *, const ht_job_hooks *, cJSON **, ht_error *);

static int exit_status(const cJSON *result, const ht_options *options) {
    if (strcmp(ht_json_string(result, "stopped", ""), "interrupted") == 0)
        return HT_EXIT_INTERRUPTED;
    bool met = strcmp(ht_json_string(result, "status", ""), "ok") == 0;
    if (options->ef && strcmp(ht_json_string(result, "command", ""), "audit") == 0)
        met = cJSON_IsTrue(ht_json_get(ht_json_get(result, "current"), "meets_target"));
    return met ? HT_EXIT_MET : HT_EXIT_NOT_MET;
}

static ht_code measure(job_function *job, ht_invocation *call, int *status, ht_error *err) {
    const ht_options *options = call->options;
    HT_TRY(ht_invocation_finish(call, err));
    ht_job_hooks hooks = {.stop = call->stop};
    ht_progress *progress = options->quiet ? NULL : ht_progress_start(&hooks);
    cJSON *result = NULL;
    ht_code code = job(options, &hooks, &result, err);
    ht_progress_end(progress);
    HT_TRY(code);
    char *shown = options->json ? ht_allocated(cJSON_Print(result)) : ht_report_text(result);
    printf("%s%s", shown, options->json ? "\n" : "");
    *status = exit_status(result, options);
    free(shown);
    cJSON_Delete(result);
    return HT_OK;
}

static ht_code audit(ht_invocation *call, int *status, ht_error *err) {
    return measure(ht_job_audit, call, status, err);
}

static ht_code tune(ht_invocation *call, int *status, ht_error *err) {
    return measure(ht_job_tune, call, status, err);
}

static const ht_option_group *const groups[] = {&ht_target_options, &ht_workload_options,
                                                &ht_search_options, &ht_setup_options,
                                                &ht_output_options, NULL};

const ht_command ht_audit_command = {
    .name = "audit",
    .usage = "COLLECTION [OPTION...]",
    .summary = "Measure the true recall and speed of the index in service, and find the smallest "
               "ef that meets the target. It only reads.",
    .max_arguments = 1,
    .groups = groups,
    .run = audit,
};

const ht_command ht_tune_command = {
    .name = "tune",
    .usage = "COLLECTION [OPTION...]",
    .summary = "Audit, then search M, efConstruction and ef on scratch copies, and say what to do.",
    .max_arguments = 1,
    .groups = groups,
    .run = tune,
};
