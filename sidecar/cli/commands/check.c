#include "job/check.h"

#include <stdio.h>

#include "cli/command.h"
#include "cli/show.h"

static void print_checks(const cJSON *result) {
    const cJSON *item, *checks = ht_json_get(result, "checks");
    cJSON_ArrayForEach(item, checks) {
        printf("%-8s %s: %s\n", ht_json_string(item, "state", ""), ht_json_string(item, "name", ""),
               ht_json_string(item, "detail", ""));
        if (ht_json_get(item, "hint"))
            printf("%-8s hint: %s\n", "", ht_json_string(item, "hint", ""));
    }
}

static ht_code check(ht_invocation *call, int *status, ht_error *err) {
    HT_TRY(ht_invocation_finish(call, err));
    cJSON *result;
    HT_TRY(ht_job_check(call->options, call->stop, &result, err));
    if (call->options->output.json)
        ht_show_json(result);
    else
        print_checks(result);
    if (!ht_json_says(result, "status", "ok"))
        *status = HT_EXIT_SERVER;
    cJSON_Delete(result);
    return HT_OK;
}

const ht_command ht_check_command = {
    .name = "check",
    .usage = "[COLLECTION] [OPTION...]",
    .summary = "Test connections and privileges, naming what is missing. It changes nothing.",
    .max_arguments = 1,
    .run = check,
};
