#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/command.h"
#include "cli/show.h"
#include "common/memory.h"
#include "job/stored.h"

static char *source_of(const cJSON *run) {
    if (ht_json_get(run, "request") || ht_json_get(run, "file"))
        return ht_strdup(ht_json_string(run, "request", ht_json_string(run, "file", "")));
    return ht_format("%s.%s", ht_json_string(run, "database", ""),
                     ht_json_string(run, "collection", ""));
}

static void print_outcome(const cJSON *run) {
    const cJSON *best = ht_json_get(run, "recommended"), *current = ht_json_get(run, "current");
    const char *action = ht_json_string(run, "action", "");
    if (ht_json_get(run, "error"))
        printf("%s", ht_json_string(run, "error", ""));
    else if (strcmp(action, "rebuild") == 0)
        printf("rebuild: M=%.0f efConstruction=%.0f ef=%.0f", ht_json_number(best, "M"),
               ht_json_number(best, "efConstruction"), ht_json_number(best, "ef"));
    else if (strcmp(action, "set-ef") == 0)
        printf("set-ef: ef=%.0f", ht_json_number(current, "ef_for_target"));
    else
        printf("%s", *action ? action : ht_json_string(run, "status", "-"));
    if (!isnan(ht_json_number(current, "recall")))
        printf("; recall was %.4f at ef=%.0f", ht_json_number(current, "recall"),
               ht_json_number(current, "ef"));
    putchar('\n');
}

static void print_table(const cJSON *runs) {
    const cJSON *run;
    int width = (int)strlen("SOURCE");
    cJSON_ArrayForEach(run, runs) {
        char *source = source_of(run);
        width = HT_MAX(width, (int)strlen(source));
        free(source);
    }
#define COLUMNS "%-16s  %-20s  %-7s  %-*s  %-11s  "
    printf(COLUMNS "OUTCOME\n", "RUN", "STARTED", "COMMAND", width, "SOURCE", "STATE");
    cJSON_ArrayForEach(run, runs) {
        char *source = source_of(run);
        printf(COLUMNS, ht_json_string(run, "run", ""), ht_json_string(run, "started", ""),
               ht_json_string(run, "command", ""), width, source, ht_json_string(run, "state", ""));
        print_outcome(run);
        free(source);
    }
}

static ht_code history(ht_invocation *call, int *status, ht_error *err) {
    (void)status;
    cJSON *list = NULL;
    HT_TRY(ht_invocation_finish(call, err));
    HT_TRY(ht_stored_list(call->options, &list, err));
    const cJSON *runs = ht_json_get(list, "runs");
    if (call->options->output.json) {
        ht_show_json(list);
    } else if (cJSON_GetArraySize(runs) == 0) {
        puts(call->options->workload.collection ? "No run of that collection is stored."
                                                : "No run is stored.");
    } else {
        print_table(runs);
    }
    cJSON_Delete(list);
    return HT_OK;
}

const ht_command ht_history_command = {
    .name = "history",
    .usage = "[COLLECTION] [--database NAME] [OPTION...]",
    .summary = "List the stored audits and tunes, newest first.",
    .max_arguments = 1,
    .run = history,
};
