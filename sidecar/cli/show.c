#include "cli/show.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "cli/output_file.h"
#include "common/memory.h"
#include "job/stored.h"
#include "report/page.h"
#include "report/text.h"

void ht_show_json(const cJSON *value) {
    char *text = ht_allocated(cJSON_Print(value));
    puts(text);
    free(text);
}

ht_code ht_check_report_path(const ht_options *options, ht_error *err) {
    if (!options->output.report)
        return HT_OK;
    /* So that a slip cannot replace a file of vectors or a history. */
    const char *ending = strrchr(options->output.report, '.');
    if (!ending || (strcasecmp(ending, ".html") != 0 && strcasecmp(ending, ".htm") != 0))
        return ht_fail(err, HT_EINPUT, "write --report FILE.html",
                       "--report: \"%s\" does not end in .html", options->output.report);
    return ht_output_file_write("report", options->output.report, NULL, err);
}

static ht_code write_page(const cJSON *result, const ht_options *options, ht_error *err) {
    cJSON *timeline = ht_stored_timeline(&options->history, result);
    char *page = ht_report_page(result, timeline);
    ht_code code = ht_output_file_write("report", options->output.report, page, err);
    if (code == HT_OK && !options->output.quiet)
        fprintf(stderr, "Wrote the report to %s\n", options->output.report);
    free(page);
    cJSON_Delete(timeline);
    return code;
}

ht_code ht_show_result(const cJSON *result, const ht_options *options, ht_error *err) {
    if (options->output.json) {
        ht_show_json(result);
    } else {
        char *text = ht_report_text(result);
        fputs(text, stdout);
        free(text);
    }
    if (!options->output.report)
        return HT_OK;
    /* The result comes out first. main judges a failure to print it by errno. */
    fflush(stdout);
    int printing_errno = errno;
    ht_code code = write_page(result, options, err);
    errno = printing_errno;
    return code;
}
