#include <stdio.h>

#include "cli/command.h"
#include "cli/show.h"
#include "common/memory.h"
#include "job/clean.h"

static void print_sweep(const ht_sweep *sweep, bool as_json) {
    if (as_json) {
        cJSON *object = ht_allocated(cJSON_CreateObject());
        ht_json_add_strings(object, "dropped", &sweep->dropped);
        ht_json_add_strings(object, "in_use", &sweep->alive);
        ht_show_json(object);
        cJSON_Delete(object);
        return;
    }
    for (size_t i = 0; i < sweep->dropped.count; i++)
        printf("Dropped %s\n", sweep->dropped.items[i]);
    for (size_t i = 0; i < sweep->alive.count; i++)
        printf("Left %s: its run showed life in the last 3 minutes\n", sweep->alive.items[i]);
    if (sweep->dropped.count + sweep->alive.count == 0)
        puts("There is no scratch data.");
}

static ht_code clean(ht_invocation *call, int *status, ht_error *err) {
    (void)status;
    HT_TRY(ht_invocation_finish(call, err));
    ht_sweep sweep = {0};
    ht_code code = ht_job_clean(call->options, call->stop, &sweep, err);
    if (code == HT_OK)
        print_sweep(&sweep, call->options->json);
    ht_sweep_free(&sweep);
    return code;
}

const ht_command ht_clean_command = {
    .name = "clean",
    .usage = "[OPTION...]",
    .summary = "Drop the scratch collections that a crashed run left.",
    .run = clean,
};
