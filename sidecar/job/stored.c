#include "job/stored.h"

#include <stdlib.h>

#include "common/memory.h"
#include "history/history.h"
#include "job/result_parts.h"

#define TIMELINE_RUNS 1000

/* Free *history and *runs whatever the outcome. */
static ht_code find(const ht_history_options *options, const ht_run_filter *filter,
                    ht_history **history, ht_stored_runs *runs, ht_error *err) {
    if (ht_history_is_off(options))
        return ht_fail(err, HT_EINPUT, "leave it out, or name a file or a URL",
                       "--history none has no runs");
    *history = ht_history_new(options->location, false);
    if (ht_history_find(*history, filter, runs, err) != HT_OK)
        return ht_wrap(err, "reading the history");
    return HT_OK;
}

/* A tune that ended without a result holds that of its audit. */
static bool has_own_result(const ht_stored_run *run) {
    return ht_json_says(run->result, "command", run->command);
}

static void copy_member(cJSON *to, const cJSON *from, const char *key) {
    const cJSON *member = ht_json_get(from, key);
    if (member)
        cJSON_AddItemToObject(to, key, ht_allocated(cJSON_Duplicate(member, true)));
}

static void add_heading(cJSON *object, const ht_stored_run *run) {
    ht_json_add_string(object, "run", run->id);
    ht_json_add_string(object, "command", run->command);
    ht_json_add_string(object, "started", ht_clock_format(run->started_unix_s, 0).text);
    ht_json_add_string(object, "state", ht_run_state_name(run->state));
    ht_json_add_string(object, "error", run->error);
}

static void add_names(cJSON *object, const ht_stored_run *run) {
    ht_json_add_string(object, "database", run->database);
    ht_json_add_string(object, *run->database ? "collection" : "file", run->source);
}

static void add_summary(cJSON *object, const ht_stored_run *run) {
    add_heading(object, run);
    add_names(object, run);
    ht_json_add_string(object, "request", run->request);
    copy_member(object, run->result, "target");
    copy_member(object, run->result, "current");
    cJSON_DeleteItemFromObjectCaseSensitive(ht_json_get(object, "current"), "curve");
    static const char *const outcome[] = {"status",      "action",  "provisional",
                                          "recommended", "resumed", "cost"};
    for (size_t i = 0; has_own_result(run) && i < HT_COUNT(outcome); i++)
        copy_member(object, run->result, outcome[i]);
}

static ht_code list_runs(const ht_history_options *options, ht_run_filter filter, cJSON **out,
                         ht_error *err) {
    ht_history *history = NULL;
    ht_stored_runs runs = {0};
    ht_code code = find(options, &filter, &history, &runs, err);
    if (code == HT_OK) {
        *out = ht_allocated(cJSON_CreateObject());
        cJSON *list = ht_allocated(cJSON_AddArrayToObject(*out, "runs"));
        for (size_t i = 0; i < runs.count; i++)
            add_summary(ht_result_add_object(list, NULL), &runs.items[i]);
    }
    ht_stored_runs_free(&runs);
    ht_history_free(history);
    return code;
}

ht_code ht_stored_list(const ht_options *options, cJSON **out, ht_error *err) {
    bool one_database = options->workload.collection || ht_options_given(options, "database");
    ht_run_filter filter = {.database = one_database ? options->workload.database : NULL,
                            .source = options->workload.collection,
                            .limit = (size_t)options->history.limit};
    return list_runs(&options->history, filter, out, err);
}

ht_code ht_stored_list_latest(const ht_history_options *options, cJSON **out, ht_error *err) {
    return list_runs(options, (ht_run_filter){.latest_of_requests = true}, out, err);
}

static cJSON *unfinished_result(const ht_stored_run *run, const ht_trial *trials, size_t count) {
    cJSON *result = ht_allocated(cJSON_CreateObject());
    ht_json_add_number(result, "schema", HT_RESULT_SCHEMA, 0);
    ht_json_add_string(result, "status", "unfinished");
    add_heading(result, run);
    static const char *const audited[] = {"target",  "workload", "source",  "current",
                                          "queries", "warnings", "notices", "provisional"};
    for (size_t i = 0; i < HT_COUNT(audited); i++)
        copy_member(result, run->result, audited[i]);
    if (!ht_json_get(result, "source"))
        add_names(ht_result_add_object(result, "source"), run);
    ht_json_add_number(ht_result_add_object(result, "cost"), "seconds",
                       run->updated_unix_s - run->started_unix_s, 2);
    cJSON *list = ht_allocated(cJSON_AddArrayToObject(result, "trials"));
    for (size_t i = 0; i < count; i++)
        ht_result_add_trial(ht_result_add_object(list, NULL), &trials[i]);
    return result;
}

static ht_code result_of(ht_history *history, const ht_stored_run *run, cJSON **out,
                         ht_error *err) {
    if (has_own_result(run)) {
        *out = ht_allocated(cJSON_Duplicate(run->result, true));
        return HT_OK;
    }
    ht_trial *trials;
    size_t count;
    ht_code code = ht_history_trials(history, run->id, &trials, &count, err);
    if (code == HT_OK)
        *out = unfinished_result(run, trials, count);
    free(trials);
    return code;
}

static ht_code check_one_found(const ht_stored_runs *runs, const char *prefix, ht_error *err) {
    if (runs->count == 0 && !prefix)
        return ht_fail(err, HT_EINPUT, "run `hnswtune audit` or `tune` first, or check --history",
                       "no run is stored");
    if (runs->count == 0)
        return ht_fail(err, HT_EINPUT, "`hnswtune history` lists the runs",
                       "no run has an id that starts with \"%s\"", prefix);
    if (runs->count > 1)
        return ht_fail(err, HT_EINPUT, "give more of the id", "\"%s\" starts both %s and %s",
                       prefix, runs->items[0].id, runs->items[1].id);
    return HT_OK;
}

ht_code ht_stored_result(const ht_options *options, const char *prefix, cJSON **out,
                         ht_error *err) {
    ht_history *history = NULL;
    ht_stored_runs runs = {0};
    ht_run_filter filter = {.id_prefix = prefix, .limit = prefix ? 2 : 1};
    ht_code code = find(&options->history, &filter, &history, &runs, err);
    if (code == HT_OK)
        code = check_one_found(&runs, prefix, err);
    if (code == HT_OK)
        code = result_of(history, runs.items, out, err);
    ht_stored_runs_free(&runs);
    ht_history_free(history);
    return code;
}

ht_code ht_stored_latest(const ht_history_options *options, const char *command,
                         const char *request, cJSON **out, ht_error *err) {
    ht_history *history = NULL;
    ht_stored_runs runs = {0};
    ht_run_filter filter = {
        .command = command, .request = request, .only_finished = true, .limit = 1};
    *out = NULL;
    ht_code code = find(options, &filter, &history, &runs, err);
    if (code == HT_OK && runs.count)
        code = result_of(history, runs.items, out, err);
    ht_stored_runs_free(&runs);
    ht_history_free(history);
    return code;
}

static bool recalls_compare(const cJSON *one, const cJSON *other) {
    static const char *const keys[] = {"k", "filter", "partitions"};
    for (size_t i = 0; i < HT_COUNT(keys); i++) {
        const cJSON *a = ht_json_get(ht_json_get(one, "workload"), keys[i]);
        const cJSON *b = ht_json_get(ht_json_get(other, "workload"), keys[i]);
        if ((a || b) && !cJSON_Compare(a, b, true))
            return false;
    }
    return true;
}

static void add_moment(cJSON *timeline, const ht_stored_run *run) {
    const cJSON *current = ht_json_get(run->result, "current");
    if (!cJSON_IsObject(current))
        return;
    cJSON *moment = ht_allocated(cJSON_Duplicate(current, true));
    cJSON_DeleteItemFromObjectCaseSensitive(moment, "curve");
    add_heading(moment, run);
    ht_json_add_number(moment, "started_unix_s", run->started_unix_s, 3);
    cJSON_AddItemToArray(timeline, moment);
}

cJSON *ht_stored_timeline(const ht_history_options *options, const cJSON *result) {
    cJSON *timeline = ht_allocated(cJSON_CreateArray());
    ht_run_filter filter = {.id_prefix = ht_json_string(result, "run", NULL), .limit = 1};
    if (!filter.id_prefix || !ht_json_get(result, "current"))
        return timeline;
    ht_history *history = NULL;
    ht_stored_runs own = {0}, runs = {0};
    ht_error ignored; /* a page without this chart is better than none */
    if (find(options, &filter, &history, &own, &ignored) == HT_OK && own.count) {
        filter = (ht_run_filter){.subject = own.items->subject, .limit = TIMELINE_RUNS};
        bool found = ht_history_find(history, &filter, &runs, &ignored) == HT_OK;
        for (size_t i = found ? runs.count : 0; i-- > 0;)
            if (runs.items[i].started_unix_s <= own.items->started_unix_s &&
                recalls_compare(runs.items[i].result, result))
                add_moment(timeline, &runs.items[i]);
    }
    ht_stored_runs_free(&runs);
    ht_stored_runs_free(&own);
    ht_history_free(history);
    return timeline;
}
