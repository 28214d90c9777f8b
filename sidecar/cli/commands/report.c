#include "cli/command.h"
#include "cli/show.h"
#include "job/stored.h"

static ht_code report(ht_invocation *call, int *status, ht_error *err) {
    (void)status;
    const ht_options *options = call->options;
    HT_TRY(ht_check_report_path(options, err));
    cJSON *result = NULL;
    HT_TRY(ht_stored_result(options, call->arguments.count ? call->arguments.items[0] : NULL,
                            &result, err));
    ht_code code = ht_show_result(result, options, err);
    cJSON_Delete(result);
    return code;
}

const ht_command ht_report_command = {
    .name = "report",
    .usage = "[RUN] [OPTION...]",
    .summary = "Show a stored run: the latest, or the one whose id starts with RUN.",
    .max_arguments = 1,
    .run = report,
};
