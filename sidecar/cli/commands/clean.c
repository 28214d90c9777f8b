#include <stdio.h>

#include "cli/command.h"
#include "cli/show.h"
#include "common/memory.h"
#include "job/clean.h"

static void print_cleanup(const ht_cleanup *cleanup, bool as_json) {
    if (as_json) {
        cJSON *object = ht_allocated(cJSON_CreateObject());
        ht_json_add_strings(object, "dropped", &cleanup->dropped);
        ht_json_add_strings(object, "in_use", &cleanup->alive);
        if (cleanup->busy.count)
            ht_json_add_strings(object, "busy", &cleanup->busy);
        ht_show_json(object);
        cJSON_Delete(object);
        return;
    }
    for (size_t i = 0; i < cleanup->dropped.count; i++)
        printf("Dropped %s\n", cleanup->dropped.items[i]);
    for (size_t i = 0; i < cleanup->alive.count; i++)
        printf("Left %s: its run is still alive\n", cleanup->alive.items[i]);
    for (size_t i = 0; i < cleanup->busy.count; i++)
        printf("Left %s: %s\n", cleanup->busy.items[i], cleanup->busy_causes.items[i]);
    if (cleanup->dropped.count + cleanup->alive.count + cleanup->busy.count == 0)
        puts("There is no scratch data.");
}

static ht_code clean(ht_invocation *call, int *status, ht_error *err) {
    (void)status;
    HT_TRY(ht_invocation_finish(call, err));
    ht_cleanup cleanup = {0};
    ht_code code = ht_job_clean(call->options, call->stop, &cleanup, err);
    if (code == HT_OK)
        print_cleanup(&cleanup, call->options->output.json);
    if (code == HT_OK && cleanup.busy.count)
        code = ht_fail(err, HT_EUNAVAILABLE,
                       "run `hnswtune clean` again later: a drop under a flush or a compaction can "
                       "crash Milvus",
                       "%s cannot be dropped yet: %s", cleanup.busy.items[0],
                       cleanup.busy_causes.items[0]);
    ht_cleanup_free(&cleanup);
    return code;
}

const ht_command ht_clean_command = {
    .name = "clean",
    .usage = "[OPTION...]",
    .summary = "Drop the scratch collections that a crashed run left.",
    .run = clean,
};
