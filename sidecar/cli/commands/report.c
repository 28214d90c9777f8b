#include <math.h>
#include <stdio.h>
#include <string.h>

#include "cli/measure.h"
#include "common/memory.h"
#include "job/stored.h"

static void print_trials(const cJSON *trials) {
    static const struct {
        const char *key, *title;
        int width, decimals;
    } columns[] = {{"M", "M", 4, 0},
                   {"efConstruction", "efConstruction", 14, 0},
                   {"ef", "ef", 5, 0},
                   {"recall", "Recall", 6, 4},
                   {"ranking_qps", "QPS in batches", 14, 0},
                   {"build_s", "Build (s)", 9, 1}};
    putchar('\n');
    for (size_t c = 0; c < HT_COUNT(columns); c++)
        printf("%*s  ", columns[c].width, columns[c].title);
    puts("State");
    const cJSON *trial;
    cJSON_ArrayForEach(trial, trials) {
        for (size_t c = 0; c < HT_COUNT(columns); c++) {
            double value = ht_json_number(trial, columns[c].key);
            if (isnan(value))
                printf("%*s  ", columns[c].width, "-");
            else
                printf("%*.*f  ", columns[c].width, columns[c].decimals, value);
        }
        puts(ht_json_string(trial, "state", ""));
    }
}

/* It has no advice to give, only what was measured so far. */
static void print_unfinished(const cJSON *result) {
    const cJSON *source = ht_json_get(result, "source"), *current = ht_json_get(result, "current");
    printf("Run %s, the %s of %s that started at %s, has no result.\nState: %s\n",
           ht_json_string(result, "run", ""), ht_json_string(result, "command", ""),
           ht_json_string(source, "collection", ht_json_string(source, "file", "")),
           ht_json_string(result, "started", ""), ht_json_string(result, "state", ""));
    if (ht_json_get(result, "error"))
        printf("Cause: %s\n", ht_json_string(result, "error", ""));
    if (current)
        printf("The index in service had recall %.4f at ef=%.0f.\n",
               ht_json_number(current, "recall"), ht_json_number(current, "ef"));
    if (cJSON_GetArraySize(ht_json_get(result, "trials")) > 0)
        print_trials(ht_json_get(result, "trials"));
}

static ht_code report(ht_invocation *call, int *status, ht_error *err) {
    (void)status;
    const ht_options *options = call->options;
    cJSON *result = NULL;
    HT_TRY(ht_stored_result(options, call->arguments.count ? call->arguments.items[0] : NULL,
                            &result, err));
    ht_code code = HT_OK;
    if (!options->json && !options->report &&
        strcmp(ht_json_string(result, "status", ""), "unfinished") == 0)
        print_unfinished(result);
    else
        code = ht_show_result(result, options, err);
    cJSON_Delete(result);
    return code;
}

static const ht_option_group *const groups[] = {&ht_history_group, &ht_output_group, NULL};

const ht_command ht_report_command = {
    .name = "report",
    .usage = "[RUN] [OPTION...]",
    .summary = "Show a stored run: the latest, or the one whose id starts with RUN.",
    .max_arguments = 1,
    .groups = groups,
    .run = report,
};
