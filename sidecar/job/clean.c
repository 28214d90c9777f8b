#include "job/clean.h"

#include <string.h>

#include "run/connect.h"

static void add_once(ht_strings *list, const char *name) {
    if (!ht_strings_contain(list, name))
        ht_strings_add(list, "%s", name);
}

ht_code ht_job_clean(const ht_options *options, const ht_stop *stop, ht_cleanup *out,
                     ht_error *err) {
    ht_milvus_ref ref = {.database = options->workload.database, .stop = stop};
    HT_TRY(ht_connect_for_trials(&options->servers, stop, &ref.milvus, err));
    ht_strings databases = {0};
    ht_code code = ht_milvus_list_databases(ref, &databases, err);
    if (code != HT_OK && ht_milvus_last_cause() == HT_MILVUS_DENIED) {
        /* A least-privilege role cannot list them, and can only have used these two. */
        add_once(&databases, options->servers.scratch_database);
        add_once(&databases, options->workload.database);
        code = HT_OK;
    }
    for (size_t i = 0; code == HT_OK && i < databases.count; i++) {
        ref.database = databases.items[i];
        code = ht_ownership_clean(ref, NULL, out, err);
        /* Other databases may be other teams', which this role cannot and need not clean. */
        bool foreign = ht_milvus_last_cause() == HT_MILVUS_DENIED &&
                       strcmp(ref.database, options->servers.scratch_database) != 0;
        if (code != HT_OK && (foreign || ht_milvus_last_cause() == HT_MILVUS_NOT_FOUND))
            code = HT_OK;
    }
    ht_strings_free(&databases);
    ht_milvus_close(ref.milvus);
    return code;
}
