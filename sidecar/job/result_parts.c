#include "job/result_parts.h"

#include <math.h>
#include <string.h>

#include "common/memory.h"

cJSON *ht_result_add_object(cJSON *parent, const char *key) {
    cJSON *object = ht_allocated(cJSON_CreateObject());
    if (key)
        cJSON_AddItemToObject(parent, key, object);
    else
        cJSON_AddItemToArray(parent, object);
    return object;
}

void ht_result_add_point(cJSON *object, const ht_point *point) {
    if (point->ef == 0)
        return;
    ht_json_add_number(object, "ef", point->ef, 0);
    ht_json_add_number(object, "recall", point->recall, 6);
    ht_json_add_number(object, "recall_lower", point->recall_lower, 6);
    ht_json_add_number(object, "hard_recall", point->hard_recall, 6);
    if (point->hard_recall > 0 && point->hard_recall_lower > 0)
        ht_json_add_number(object, "hard_recall_lower", point->hard_recall_lower, 6);
    ht_json_add_number(object, "qps", point->qps, 2);
    if (point->qps_se > 0)
        ht_json_add_number(object, "qps_error", 2 * point->qps_se, 3);
    ht_json_add_number(object, "p50_ms", point->p50_ms, 4);
    ht_json_add_number(object, "p95_ms", point->p95_ms, 4);
    ht_json_add_number(object, "p99_ms", point->p99_ms, 4);
    if (point->requests) {
        ht_json_add_number(object, "requests", (double)point->requests, 0);
        cJSON_AddBoolToObject(object, "enough_requests", !point->too_few_requests);
    }
    if (point->p95_upper_ms > 0)
        ht_json_add_number(object, "p95_upper_ms", point->p95_upper_ms, 4);
    if (point->p99_upper_ms > 0)
        ht_json_add_number(object, "p99_upper_ms", point->p99_upper_ms, 4);
    ht_json_add_number(object, "ranking_qps", point->ranking_qps, 2);
    if (point->ranking_se > 0)
        ht_json_add_number(object, "ranking_qps_error", 2 * point->ranking_se, 3);
}

void ht_result_add_build(cJSON *object, const ht_build *build) {
    ht_json_add_number(object, "build_s", build->build_s, 3);
    ht_json_add_string(object, "build_s_source", build->build_s_source);
    ht_json_add_number(object, "index_bytes", build->index_bytes, 0);
    ht_json_add_string(object, "index_bytes_source", build->index_bytes_source);
}

void ht_result_add_trial(cJSON *object, const ht_trial *trial) {
    ht_graph_add_json(object, trial->params);
    ht_json_add_string(object, "state", ht_trial_state_name(trial->state));
    ht_json_add_string(object, "broken", trial->broken);
    ht_result_add_point(object, &trial->point);
    ht_result_add_build(object, &trial->build);
    ht_json_add_number(object, "finished_s", trial->finished_s, 2);
}

static void add_target(cJSON *result, const ht_run *run) {
    const ht_target *target = run->target;
    bool builds = strcmp(run->command, "audit") != 0; /* else it judges no limit on a build */
    const struct {
        const char *key;
        double value;
    } limits[] = {
        {"min_recall", target->min_recall},
        {"min_hard_recall", target->min_hard_recall},
        {"min_qps", target->min_qps},
        {"max_p95_ms", target->max_p95_ms},
        {"max_p99_ms", target->max_p99_ms},
        {"max_build_s", builds ? target->max_build_s : 0},
        {"max_index_bytes", builds ? target->max_index_bytes : 0},
        {"confidence", target->confidence},
    };
    cJSON *object = ht_result_add_object(result, "target");
    for (size_t i = 0; i < HT_COUNT(limits); i++)
        if (limits[i].value > 0)
            ht_json_add_number(object, limits[i].key, limits[i].value, 9);
    ht_json_add_string(object, "maximize", target->maximize == HT_MAXIMIZE_QPS ? "qps" : "recall");
    ht_json_add_string(object, "minimize", builds && target->minimize_size ? "size" : NULL);
}

static void add_workload(cJSON *result, const ht_workload_options *workload) {
    cJSON *object = ht_result_add_object(result, "workload");
    ht_json_add_number(object, "k", (double)workload->k, 0);
    ht_json_add_number(object, "batch", (double)workload->batch, 0);
    ht_json_add_number(object, "concurrency", (double)workload->concurrency, 0);
    ht_json_add_string(object, "filter", workload->filter);
    if (workload->partitions.count)
        ht_json_add_strings(object, "partitions", &workload->partitions);
}

cJSON *ht_result_begin(const ht_run *run, const char *command, bool feasible, ht_stopped stopped) {
    cJSON *result = ht_allocated(cJSON_CreateObject());
    ht_json_add_number(result, "schema", HT_RESULT_SCHEMA, 0);
    ht_json_add_string(result, "status", feasible ? "ok" : "infeasible");
    ht_json_add_string(result, "stopped", ht_stopped_name(stopped));
    ht_json_add_string(result, "command", command);
    ht_json_add_string(result, "run", run->id);
    ht_json_add_string(result, "started", ht_clock_format(run->started_unix_s, 0).text);
    add_target(result, run);
    add_workload(result, run->workload);
    return result;
}

void ht_result_add_hardness(cJSON *result, const ht_hardness *hardness) {
    if (!hardness->measure)
        return;
    cJSON *object = ht_result_add_object(result, "hardness");
    ht_json_add_string(object, "measure", hardness->measure);
    ht_json_add_number(object, "agreement", hardness->agreement, 3);
    ht_json_add_number(object, "overlap", hardness->overlap, 3);
}

void ht_result_add_notice(cJSON *result, const char *code, const char *format, ...) {
    ht_text message = {0};
    va_list args;
    va_start(args, format);
    ht_text_vadd(&message, format, args);
    va_end(args);
    ht_text_make_printable(message.data);
    cJSON_AddItemToArray(ht_json_get(result, "warnings"),
                         ht_allocated(cJSON_CreateString(message.data)));
    cJSON *notice = ht_result_add_object(ht_json_get(result, "notices"), NULL);
    ht_json_add_string(notice, "code", code);
    ht_json_add_string(notice, "message", message.data);
    ht_text_free(&message);
}

static void add_findings(cJSON *result, const ht_search_result *search) {
    if (search->smallest.params.m) {
        cJSON *object = ht_result_add_object(result, "alternatives");
        ht_result_add_trial(ht_result_add_object(object, "smallest"), &search->smallest);
        ht_result_add_trial(ht_result_add_object(object, "quickest_built"),
                            &search->quickest_built);
    }
    if (search->most_qps > 0) {
        cJSON *object = ht_result_add_object(result, "qps_range");
        ht_json_add_number(object, "min", search->least_qps, 2);
        ht_json_add_number(object, "max", search->most_qps, 2);
    }
    ht_result_add_hardness(result, &search->hardness);
}

void ht_result_finish(cJSON *result, const ht_run *run, double seconds,
                      const ht_search_result *search) {
    if (search)
        add_findings(result, search);
    cJSON *cost = ht_result_add_object(result, "cost");
    ht_json_add_number(cost, "seconds", seconds, 2);
    ht_json_add_number(cost, "builds", run->builds, 0);
    ht_json_add_number(cost, "trials", search ? (double)search->trial_count : 0, 0);
    ht_json_add_number(cost, "probes", run->probes, 0);
    ht_json_add_number(cost, "pruned", run->pruned, 0);
    ht_allocated(cJSON_AddArrayToObject(result, "warnings"));
    ht_allocated(cJSON_AddArrayToObject(result, "notices"));
    const ht_notices *notices = &run->notices;
    for (size_t i = 0; i < notices->codes.count; i++)
        ht_result_add_notice(result, notices->codes.items[i], "%s", notices->messages.items[i]);
    cJSON *trials = ht_allocated(cJSON_AddArrayToObject(result, "trials"));
    for (size_t i = 0; search && i < search->trial_count; i++)
        ht_result_add_trial(ht_result_add_object(trials, NULL), &search->trials[i]);
}
