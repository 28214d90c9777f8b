#include "cli/measure.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/progress.h"
#include "common/memory.h"
#include "report/text.h"

static int exit_status(const cJSON *result, const ht_options *options) {
    if (strcmp(ht_json_string(result, "stopped", ""), "interrupted") == 0)
        return HT_EXIT_INTERRUPTED;
    bool met = strcmp(ht_json_string(result, "status", ""), "ok") == 0;
    if (options->ef && strcmp(ht_json_string(result, "command", ""), "audit") == 0)
        met = cJSON_IsTrue(ht_json_get(ht_json_get(result, "current"), "meets_target"));
    return met ? HT_EXIT_MET : HT_EXIT_NOT_MET;
}

ht_code ht_show_result(const cJSON *result, const ht_options *options, ht_error *err) {
    (void)err;
    char *shown = options->json ? ht_allocated(cJSON_Print(result)) : ht_report_text(result);
    printf("%s%s", shown, options->json ? "\n" : "");
    free(shown);
    return HT_OK;
}

ht_code ht_measure(ht_job_function *job, ht_invocation *call, int *status, ht_error *err) {
    const ht_options *options = call->options;
    HT_TRY(ht_invocation_finish(call, err));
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
