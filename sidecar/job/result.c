#include "job/result.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "engine/index_size.h"
#include "job/result_parts.h"

static void add_source(cJSON *result, const ht_source *source) {
    const ht_milvus_ref *ref = &source->target.ref;
    cJSON *object = ht_result_add_object(result, "source");
    ht_json_add_string(object, "server_version", ht_milvus_version(ref->milvus));
    ht_json_add_string(object, "database", ref->database);
    ht_json_add_string(object, "collection", ref->collection);
    ht_json_add_string(object, "field", source->target.vector->name);
    ht_json_add_string(object, "vector_type", ht_vector_type_name(source->space.type));
    ht_json_add_string(object, "metric_type", ht_metric_name(source->space.metric));
    ht_json_add_number(object, "dim", (double)source->space.dim, 0);
    ht_json_add_number(object, "rows", (double)source->rows, 0);
    if (source->target.scope.filter)
        ht_json_add_number(object, "matching_rows", (double)source->matching, 0);
    if (source->segments)
        ht_json_add_number(object, "segments", (double)source->segments, 0);
}

static double todays_bytes(const ht_source *source) {
    if (source->params.m == 0)
        return NAN;
    return (double)source->rows * ht_index_row_bytes(ht_milvus_version(source->target.ref.milvus),
                                                     source->space, &source->index.params,
                                                     source->params.m);
}

static void add_todays_index(cJSON *object, const ht_source *source) {
    ht_json_add_string(object, "index_type", source->index_type);
    ht_json_add_string(object, "metric_type", ht_metric_name(source->space.metric));
    ht_result_add_params(object, source->params);
    if (source->params.m)
        ht_result_add_build(object, &(ht_build){NAN, todays_bytes(source), NULL, "formula"});
}

static void add_queries(cJSON *object, const ht_queries *queries, ht_span span) {
    ht_json_add_string(object, "source", ht_queries_source(queries, span));
    ht_json_add_number(object, "count", (double)span.count, 0);
}

static void add_current(cJSON *result, const ht_run *run, const ht_audit *audit) {
    const ht_assessment *found = &audit->found;
    cJSON *current = ht_result_add_object(result, "current");
    add_todays_index(current, &audit->source);
    ht_json_add_string(current, "index_name", audit->source.index.name);
    ht_result_add_point(current, &found->given);
    ht_json_add_string(current, "ef_source", run->options->ef ? "given" : "server default");
    cJSON_AddBoolToObject(current, "meets_target",
                          found->given_meets ||
                              ht_point_meets(&run->options->target, &found->given));
    if (found->reachable)
        ht_json_add_number(current, "ef_for_target", found->chosen.ef, 0);
    ht_result_add_point(ht_result_add_object(current, "at_best_ef"), &found->chosen);
    cJSON *queries = ht_result_add_object(current, "queries");
    add_queries(queries, &audit->queries, ht_queries_for_live(&audit->queries));
    if (audit->miss_factor > 0)
        ht_json_add_number(queries, "miss_correction", audit->miss_factor, 3);
    cJSON *curve = ht_allocated(cJSON_AddArrayToObject(current, "curve"));
    for (size_t i = 0; i < found->curve_count; i++)
        ht_result_add_point(ht_result_add_object(curve, NULL), &found->curve[i]);
}

/* The index in service at its best ef, as the answer or the nearest miss. */
static void add_today_as(cJSON *result, const char *key, const ht_run *run, const ht_audit *audit) {
    cJSON *object = ht_result_add_object(result, key);
    add_todays_index(object, &audit->source);
    ht_result_add_point(object, &audit->found.chosen);
    ht_json_add_number(object, "k", (double)run->options->k, 0);
    ht_json_add_string(object, "basis", "measured");
    ht_json_add_string(object, "broken", audit->found.broken);
    cJSON_AddBoolToObject(object, "in_service", true);
}

static void add_audit_reason(cJSON *result, const ht_run *run, const ht_assessment *found) {
    ht_range range = run->options->space.ef;
    char *reason =
        ht_format("no ef from %d to %d lets the index in service meet %s; the nearest is "
                  "ef %d, with recall %.4f (at least %.4f) at %.0f QPS",
                  range.lo, range.hi, found->broken, found->chosen.ef, found->chosen.recall,
                  found->chosen.recall_lower, found->chosen.qps);
    ht_json_add_string(result, "reason", reason);
    free(reason);
}

cJSON *ht_result_of_audit(const ht_run *run, const ht_audit *audit) {
    const ht_options *options = run->options;
    const ht_assessment *found = &audit->found;
    cJSON *result = ht_result_begin(run, "audit", found->reachable, HT_STOPPED_CONVERGED);
    add_source(result, &audit->source);
    add_current(result, run, audit);
    if (found->reachable) {
        ht_action action = ht_advise_on_ef(&options->target, found, options->min_gain);
        ht_json_add_string(result, "action", ht_action_name(action));
    } else {
        add_today_as(result, "nearest", run, audit);
        add_audit_reason(result, run, found);
    }
    add_queries(ht_result_add_object(result, "queries"), &audit->queries,
                ht_queries_for_live(&audit->queries));
    ht_result_finish(result, run, ht_clock_s() - run->started_s, NULL);
    return result;
}

static void add_answer(cJSON *result, const ht_run *run, const ht_tuned *tuned) {
    const ht_search_result *search = &tuned->search;
    const ht_milvus_pairs *params = &tuned->trials->params;
    cJSON *object = ht_result_add_object(result, search->feasible ? "recommended" : "nearest");
    cJSON *others = NULL;
    for (size_t i = 0; i < params->keys.count; i++) {
        const char *key = params->keys.items[i];
        bool own = strcmp(key, "index_type") == 0 || strcmp(key, "metric_type") == 0;
        if (!own && !others)
            others = ht_result_add_object(object, "other_params");
        ht_json_add_string(own ? object : others, key, params->values.items[i]);
    }
    ht_result_add_params(object, search->answer.params);
    ht_result_add_point(object, &search->answer.point);
    ht_json_add_number(object, "k", (double)run->options->k, 0);
    ht_json_add_string(object, "basis", tuned->trials->stand_in ? "predicted" : "measured");
    ht_json_add_string(object, "broken", search->answer.broken);
    cJSON_AddBoolToObject(object, "confirmed", search->confirmed);
    ht_result_add_build(object, &search->answer.build);
}

static void add_trial_facts(cJSON *result, const ht_tuned *tuned) {
    const ht_trials *trials = tuned->trials;
    const ht_exam *exam = &trials->exam;
    cJSON *queries = ht_result_add_object(result, "queries");
    add_queries(queries, tuned->queries, tuned->search.confirmed ? exam->confirm : exam->search);
    add_queries(ht_result_add_object(queries, "search"), tuned->queries, exam->search);
    cJSON *copy = ht_result_add_object(result, "copy");
    ht_json_add_number(copy, "rows", (double)trials->corpus.count, 0);
    ht_json_add_number(copy, "held_out", (double)tuned->queries->held_out, 0);
    cJSON_AddBoolToObject(copy, "stand_in", trials->stand_in);
    if (trials->stand_in && trials->scaling.miss_factor > 0) {
        ht_json_add_number(copy, "depth", (double)exam->depth, 0);
        ht_json_add_number(copy, "miss_factor", trials->scaling.miss_factor, 3);
    }
    if (trials->scaling.time_factor > 0)
        ht_json_add_number(copy, "time_factor", trials->scaling.time_factor, 3);
}

static void warn_of_shortfall(ht_run *run, const ht_search_result *search, bool today_serves) {
    if (search->feasible && !search->confirmed)
        ht_strings_add(&run->warnings, "The recommendation was not confirmed on unseen queries, so "
                                       "its recall may be a little optimistic.");
    if (today_serves)
        ht_strings_add(&run->warnings,
                       "No trial met the target, but the index in service does%s%s.",
                       search->trial_count ? ". Of the trials: " : "",
                       search->trial_count ? search->reason : "");
}

cJSON *ht_result_of_tuning(ht_run *run, const ht_tuned *tuned) {
    const ht_options *options = run->options;
    const ht_target *target = &options->target;
    const ht_search_result *search = &tuned->search;
    const ht_audit *audit = tuned->audit;
    bool built = search->answer.params.m > 0;
    bool today_fits =
        target->max_index_bytes == 0 || todays_bytes(&audit->source) <= target->max_index_bytes;
    /* How long it took to build is not known, so it cannot answer for a limit on that. */
    bool today_serves =
        !search->feasible && audit->found.reachable && today_fits && target->max_build_s == 0;

    cJSON *result = ht_result_begin(run, "tune", search->feasible || today_serves, search->stopped);
    add_source(result, &audit->source);
    add_current(result, run, audit);
    if (today_serves || !built)
        add_today_as(result, today_serves ? "recommended" : "nearest", run, audit);
    else
        add_answer(result, run, tuned);
    if (search->feasible || today_serves) {
        ht_action action =
            ht_advise(target, &audit->found, today_fits, tuned->gain, options->min_gain);
        ht_json_add_string(result, "action", ht_action_name(action));
        ht_json_add_number(result, "gain", tuned->gain.share, 3);
    } else {
        ht_json_add_string(result, "reason",
                           *search->reason ? search->reason
                                           : "the run ended before the first trial was built");
    }
    if (today_serves || !built)
        add_queries(ht_result_add_object(result, "queries"), tuned->queries,
                    ht_queries_for_live(tuned->queries));
    else
        add_trial_facts(result, tuned);
    warn_of_shortfall(run, search, today_serves);
    ht_result_finish(result, run, ht_clock_s() - run->started_s, search);
    return result;
}
