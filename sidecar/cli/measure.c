#include "cli/measure.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "cli/output_file.h"
#include "cli/progress.h"
#include "common/memory.h"
#include "job/stored.h"
#include "report/page.h"
#include "report/text.h"

static int exit_status(const cJSON *result, const ht_options *options) {
    if (strcmp(ht_json_string(result, "stopped", ""), "interrupted") == 0)
        return HT_EXIT_INTERRUPTED;
    if (ht_json_get(ht_json_get(result, "saved_index"), "error"))
        return HT_EXIT_INTERNAL;
    bool met = strcmp(ht_json_string(result, "status", ""), "ok") == 0;
    if (options->ef && strcmp(ht_json_string(result, "command", ""), "audit") == 0)
        met = cJSON_IsTrue(ht_json_get(ht_json_get(result, "current"), "meets_target"));
    return met ? HT_EXIT_MET : HT_EXIT_NOT_MET;
}

ht_code ht_check_report_path(const ht_options *options, ht_error *err) {
    if (!options->report)
        return HT_OK;
    /* So that a slip cannot replace a file of vectors or a history. */
    const char *ending = strrchr(options->report, '.');
    if (!ending || (strcasecmp(ending, ".html") != 0 && strcasecmp(ending, ".htm") != 0))
        return ht_fail(err, HT_EINPUT, "write --report FILE.html",
                       "--report: \"%s\" does not end in .html", options->report);
    return ht_output_file_write("report", options->report, NULL, err);
}

static ht_code write_page(const cJSON *result, const ht_options *options, ht_error *err) {
    cJSON *timeline = ht_stored_timeline(options, result);
    char *page = ht_report_page(result, timeline);
    ht_code code = ht_output_file_write("report", options->report, page, err);
    if (code == HT_OK && !options->quiet)
        fprintf(stderr, "Wrote the report to %s\n", options->report);
    free(page);
    cJSON_Delete(timeline);
    return code;
}

ht_code ht_show_result(const cJSON *result, const ht_options *options, ht_error *err) {
    char *shown = options->json ? ht_allocated(cJSON_Print(result)) : ht_report_text(result);
    printf("%s%s", shown, options->json ? "\n" : "");
    free(shown);
    if (!options->report)
        return HT_OK;
    /* The result comes out first. main judges a failure to print it by errno. */
    fflush(stdout);
    int printing_errno = errno;
    ht_code code = write_page(result, options, err);
    errno = printing_errno;
    return code;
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
