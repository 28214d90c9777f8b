#include "cli/measure.h"

#include "cli/progress.h"
#include "cli/show.h"

static int exit_status(const cJSON *result, const ht_options *options) {
    if (ht_json_says(result, "stopped", "interrupted"))
        return HT_EXIT_INTERRUPTED;
    if (ht_json_get(ht_json_get(result, "saved_index"), "error"))
        return HT_EXIT_INTERNAL;
    bool met = ht_json_says(result, "status", "ok");
    if (options->ef && ht_json_says(result, "command", "audit"))
        met = ht_json_is_true(ht_json_get(result, "current"), "meets_target");
    return met ? HT_EXIT_MET : HT_EXIT_NOT_MET;
}

ht_code ht_measure(ht_job_function *job, ht_invocation *call, int *status, ht_error *err) {
    const ht_options *options = call->options;
    HT_TRY(ht_invocation_finish(call, err));
    HT_TRY(ht_check_report_path(options, err));
    ht_job_hooks hooks = {.stop = call->stop};
    ht_progress *progress = options->quiet ? NULL : ht_progress_start(&hooks);
    cJSON *result = NULL;
    ht_code code = job(options, &hooks, &result, err);
    ht_progress_end(progress);
    HT_TRY(code);
    *status = exit_status(result, options);
    code = ht_show_result(result, options, err);
    cJSON_Delete(result);
    return code;
}
