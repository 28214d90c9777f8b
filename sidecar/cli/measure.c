#include "cli/measure.h"

#include <string.h>

#include "cli/progress.h"
#include "cli/show.h"
#include "job/result_parts.h"

static int exit_status(const cJSON *result, const ht_options *options) {
    if (ht_json_says(result, "stopped", "interrupted"))
        return HT_EXIT_INTERRUPTED;
    if (ht_json_get(ht_json_get(result, "saved_index"), "error"))
        return HT_EXIT_INTERNAL;
    bool met = ht_json_says(result, "status", "ok");
    if ((options->workload.ef || options->workload.sent.knob) &&
        ht_json_says(result, "command", "audit"))
        met = ht_json_is_true(ht_json_get(result, "current"), "meets_target");
    return met ? HT_EXIT_MET : HT_EXIT_NOT_MET;
}

/* Every command accepts every option, so a slip would otherwise pass without a word. */
static void warn_of_unused(const ht_invocation *call, cJSON *result) {
    const ht_options *options = call->options;
    for (size_t i = 0; i < options->given_count; i++) {
        const char *name = options->given[i].option->name;
        const ht_option_group *group;
        ht_option_find(name, &group);
        if (!ht_command_uses(call->command, group, options->given[i].option))
            ht_result_add_notice(result, "unused-option", "--%s has no effect on %s%s", name,
                                 call->command->name,
                                 strcmp(name, "limit") == 0 ? ": did you mean --k?" : ".");
    }
}

ht_code ht_measure(ht_job_function *job, ht_invocation *call, int *status, ht_error *err) {
    const ht_options *options = call->options;
    HT_TRY(ht_invocation_finish(call, err));
    HT_TRY(ht_check_report_path(options, err));
    ht_job_hooks hooks = {.stop = call->stop};
    ht_progress *progress = options->output.quiet ? NULL : ht_progress_start(&hooks);
    cJSON *result = NULL;
    ht_code code = job(options, &hooks, &result, err);
    ht_progress_end(progress);
    HT_TRY(code);
    warn_of_unused(call, result);
    *status = exit_status(result, options);
    code = ht_show_result(result, options, err);
    cJSON_Delete(result);
    return code;
}
