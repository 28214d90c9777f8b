#include "job/check.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/units.h"
#include "job/result_parts.h"
#include "milvus_client/metrics.h"
#include "milvus_client/privileges.h"
#include "run/connect.h"
#include "source/source.h"

typedef struct {
    const ht_options *options;
    const ht_stop *stop;
    cJSON *checks, *missing;
    bool failed;
} checking;

/* Frees `detail`. `hint` may be NULL. */
static void note(checking *self, const char *name, const char *state, char *detail,
                 const char *hint) {
    cJSON *item = ht_result_add_object(self->checks, NULL);
    ht_json_add_string(item, "name", name);
    ht_json_add_string(item, "state", state);
    ht_json_add_string(item, "detail", detail);
    ht_json_add_string(item, "hint", hint);
    self->failed |= strcmp(state, "failed") == 0;
    free(detail);
}

/* Turns a server's fault into a finding, so that the other checks still run. */
static ht_code settle(checking *self, const char *name, ht_code code, const ht_error *err) {
    if (code != HT_EUNAVAILABLE && code != HT_EREFUSED)
        return code;
    note(self, name, "failed", ht_strdup(err->message), err->hint);
    return HT_OK;
}

/* Lists in `missing` what is lacking of the needs, and notes that if there is any. */
static ht_code find_missing(checking *self, const char *name, ht_milvus_ref ref,
                            const ht_milvus_need *needs, size_t count, bool *granted,
                            ht_error *err) {
    ht_strings missing = {0}, names = {0};
    ht_code code = HT_OK;
    for (size_t i = 0; code == HT_OK && i < count; i++)
        code = ht_milvus_missing_privileges(ref, needs[i], &missing, err);
    for (size_t i = 0; i < missing.count; i++) {
        char *object_type = missing.items[i], *privilege = strchr(object_type, '/');
        *privilege++ = '\0';
        bool on_one = ref.collection && strcmp(object_type, "Collection") == 0;
        cJSON *item = ht_result_add_object(self->missing, NULL);
        ht_json_add_string(item, "check", name);
        ht_json_add_string(item, "database", ref.database);
        ht_json_add_string(item, "object_type", object_type);
        ht_json_add_string(item, "object_name", on_one ? ref.collection : "*");
        ht_json_add_string(item, "privilege", privilege);
        ht_strings_add(&names, "%s", privilege);
    }
    *granted = missing.count == 0;
    char *list = ht_strings_join(&names, ", ");
    if (missing.count)
        note(self, name, "failed",
             ht_format("missing privileges on %s.%s: %s", ref.database,
                       ref.collection ? ref.collection : "*", list),
             "grant them; docs/safety.md has the whole role");
    free(list);
    ht_strings_free(&names);
    ht_strings_free(&missing);
    return code;
}

/* Opens the collection as an audit would, short of reading its vectors. */
static ht_code open_source(checking *self, ht_error *err) {
    const ht_options *options = self->options;
    ht_run run = {.target = &options->target,
                  .workload = &options->workload,
                  .search = &options->search,
                  .hooks = &(ht_job_hooks){0},
                  .stop = self->stop};
    ht_source source;
    ht_code code = ht_source_open(&run, &options->servers, &source, err);
    if (code == HT_OK)
        note(self, "source", "ok",
             ht_format("%s.%s can be read and searched: %s rows, %s",
                       self->options->workload.database, source.collection.name,
                       ht_show_count((double)source.rows).text, source.index.type),
             NULL);
    for (size_t i = 0; code == HT_OK && i < run.notices.messages.count; i++)
        note(self, "source", "warning", ht_strdup(run.notices.messages.items[i]), NULL);
    ht_source_close(&source);
    ht_notices_free(&run.notices);
    return code;
}

static ht_code check_source(checking *self, ht_milvus *milvus, ht_error *err) {
    const ht_options *options = self->options;
    ht_milvus_ref ref = {milvus, options->workload.database, options->workload.collection,
                         self->stop};
    if (!options->workload.collection) {
        note(self, "source", "skipped", ht_strdup("no collection is given"),
             "name one to test that it can be read and searched");
        return HT_OK;
    }
    /* Privileges are those of the collection's own name, which is what a job uses. */
    ht_milvus_collection collection = {0};
    ht_error ignored;
    if (ht_milvus_describe(ref, &collection, &ignored) == HT_OK)
        ref.collection = collection.name;
    static const ht_milvus_need needs[] = {HT_NEED_READING, HT_NEED_PARTITIONS};
    bool partitions = options->workload.partitions.count ||
                      (options->workload.filter && ht_partition_key(&collection));
    bool granted;
    ht_code code = find_missing(self, "source", ref, needs, partitions ? 2 : 1, &granted, err);
    ht_milvus_collection_free(&collection);
    return code == HT_OK && granted ? open_source(self, err) : code;
}

static ht_code check_query_collection(checking *self, ht_milvus *milvus, ht_error *err) {
    const ht_options *options = self->options;
    ht_milvus_ref ref = {milvus, options->workload.database, options->workload.query_collection,
                         self->stop};
    bool granted;
    HT_TRY(
        find_missing(self, "queries", ref, &(ht_milvus_need){HT_NEED_SAMPLING}, 1, &granted, err));
    if (!granted)
        return HT_OK;
    int64_t rows = 0;
    HT_TRY(ht_milvus_count(ref, (ht_milvus_scope){0}, &rows, err));
    note(self, "queries", rows ? "ok" : "warning",
         ht_format("%s holds %s queries", ref.collection, ht_show_count((double)rows).text), NULL);
    return HT_OK;
}

static ht_code check_scratch(checking *self, ht_milvus *milvus, ht_error *err) {
    const ht_options *options = self->options;
    ht_milvus_ref ref = {milvus, options->servers.scratch_database, NULL, self->stop};
    ht_strings names = {0}, lacking = {0};
    bool absent = ht_milvus_list_collections(ref, &names, err) != HT_OK &&
                  ht_milvus_last_cause() == HT_MILVUS_NOT_FOUND;
    ht_code code =
        absent ? ht_milvus_missing_privileges(ref, HT_NEED_DATABASE, &lacking, err) : HT_OK;
    if (lacking.count) {
        note(self, "scratch", "warning",
             ht_format("the database %s does not exist and may not be made, so trials would run "
                       "in %s",
                       ref.database, options->workload.database),
             "create it, or grant CreateDatabase");
        ref.database = options->workload.database;
    }
    bool granted = false;
    if (code == HT_OK)
        code =
            find_missing(self, "scratch", ref, &(ht_milvus_need){HT_NEED_TRIALS}, 1, &granted, err);
    if (code == HT_OK && granted)
        note(self, "scratch", "ok",
             ht_format("trials can be built in the database %s%s", ref.database,
                       absent && !lacking.count ? ", which the first tune makes" : ""),
             NULL);
    ht_strings_free(&names);
    ht_strings_free(&lacking);
    return code;
}

static void check_metrics(checking *self, const ht_milvus *milvus) {
    ht_strings urls = ht_metrics_urls(&self->options->servers, milvus);
    ht_milvus_build_totals totals;
    if (urls.count == 0)
        note(self, "metrics", "skipped", ht_strdup("no address, so builds are timed by the clock"),
             NULL);
    for (size_t i = 0; i < urls.count; i++) {
        ht_strings one = {.items = &urls.items[i], .count = 1};
        const char *user_end = strrchr(urls.items[i], '@'); /* a password may come before it */
        const char *shown = user_end ? user_end + 1 : urls.items[i];
        if (ht_milvus_scrape_builds(&one, self->stop, &totals))
            note(self, "metrics", "ok", ht_format("%s answers", shown), NULL);
        else
            note(self, "metrics", "warning",
                 ht_format("%s does not answer, so builds are timed by the clock", shown),
                 "give the index nodes' addresses as --metrics-url");
    }
    ht_strings_free(&urls);
}

static ht_code connect_to(checking *self, bool for_trials, ht_milvus **milvus, ht_error *err) {
    const char *name = for_trials ? "trial-connection" : "connection";
    ht_code code = for_trials
                       ? ht_connect_for_trials(&self->options->servers, self->stop, milvus, err)
                       : ht_connect(&self->options->servers, self->stop, milvus, err);
    if (code == HT_OK)
        note(self, name, "ok",
             ht_format("Milvus %s at %s", ht_milvus_version(*milvus), ht_milvus_host(*milvus)),
             NULL);
    return settle(self, name, code, err);
}

static ht_code check_servers(checking *self, ht_milvus **source, ht_milvus **other, ht_error *err) {
    HT_TRY(connect_to(self, false, source, err));
    if (*source)
        HT_TRY(settle(self, "source", check_source(self, *source, err), err));
    if (*source && self->options->workload.query_collection)
        HT_TRY(settle(self, "queries", check_query_collection(self, *source, err), err));
    if (self->options->servers.trial_uri)
        HT_TRY(connect_to(self, true, other, err));
    ht_milvus *trials = self->options->servers.trial_uri ? *other : *source;
    if (!trials)
        return HT_OK;
    HT_TRY(settle(self, "scratch", check_scratch(self, trials, err), err));
    check_metrics(self, trials);
    return ht_stop_check(self->stop, err);
}

ht_code ht_job_check(const ht_options *options, const ht_stop *stop, cJSON **result,
                     ht_error *err) {
    checking state = {options, stop, ht_allocated(cJSON_CreateArray()),
                      ht_allocated(cJSON_CreateArray()), false};
    ht_milvus *source = NULL, *other = NULL;
    ht_code code = check_servers(&state, &source, &other, err);
    ht_milvus_close(source);
    ht_milvus_close(other);
    *result = ht_allocated(cJSON_CreateObject());
    ht_json_add_number(*result, "schema", 1, 0);
    ht_json_add_string(*result, "status", state.failed ? "failed" : "ok");
    cJSON_AddItemToObject(*result, "checks", state.checks);
    cJSON_AddItemToObject(*result, "missing", state.missing);
    if (code != HT_OK) {
        cJSON_Delete(*result);
        *result = NULL;
    }
    return code;
}
