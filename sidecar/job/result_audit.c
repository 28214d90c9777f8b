#include "job/result_audit.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "audit/verdict.h"
#include "common/memory.h"
#include "common/units.h"
#include "job/result.h"
#include "job/result_parts.h"

static void add_source(cJSON *result, const char *asked_name, const ht_source *source) {
    const ht_milvus_ref *ref = &source->target.ref;
    cJSON *object = ht_result_add_object(result, "source");
    ht_json_add_string(object, "server_version", ht_milvus_version(ref->milvus));
    ht_json_add_string(object, "database", ref->database);
    ht_json_add_string(object, "collection", ref->collection);
    if (strcmp(asked_name, ref->collection) != 0)
        ht_json_add_string(object, "alias", asked_name);
    ht_json_add_string(object, "field", source->target.vector->name);
    ht_json_add_string(object, "vector_type", ht_vector_type_name(source->space.type));
    ht_json_add_string(object, "metric_type", ht_metric_name(source->space.metric));
    ht_json_add_number(object, "dim", (double)source->space.dim, 0);
    ht_json_add_number(object, "rows", (double)source->rows, 0);
    if (source->target.scope.filter)
        ht_json_add_number(object, "matching_rows", (double)source->matching, 0);
    const ht_segment_state *segments = &source->segments;
    if (segments->stored.count) {
        ht_json_add_number(object, "segments", (double)segments->stored.count, 0);
        ht_json_add_number(object, "stored_rows", (double)ht_layout_rows(&segments->stored), 0);
    }
    if (segments->served_rows || segments->growing_rows) {
        ht_json_add_number(object, "unindexed_rows", (double)segments->unindexed_rows, 0);
        if (!source->tenants.isolated)
            ht_json_add_number(object, "deleted_rows", (double)segments->deleted_rows, 0);
    }
    if (segments->unloaded.count)
        ht_json_add_strings(object, "unloaded_partitions", &segments->unloaded);
    if (!ht_milvus_is_lite(ref->milvus))
        ht_json_add_string(ht_json_get(result, "workload"), "consistency",
                           ht_consistency_name(source->target.consistency));
}

static void add_todays_index(cJSON *object, const ht_audit *audit) {
    const ht_source *source = &audit->source;
    ht_index_add_json(object, &source->index, true);
    if (ht_index_has_graph(&source->index) && source->segments.unindexed_rows < source->rows)
        ht_result_add_build(object, &(ht_build){NAN, ht_audit_index_bytes(audit), NULL, "formula"});
}

/* What a rebuild has to keep, and what undoes it. */
static void add_setup(cJSON *current, const ht_source *source) {
    const ht_milvus_pairs *params = &source->described.params;
    cJSON *described = ht_result_add_object(current, "described");
    for (size_t i = 0; i < params->keys.count; i++)
        ht_json_add_string(described, params->keys.items[i], params->values.items[i]);
    const ht_milvus_load_config *config = &source->load;
    if (!config->groups.count && !config->fields_known)
        return;
    cJSON *load = ht_result_add_object(current, "load");
    if (config->groups.count) {
        ht_json_add_number(load, "replicas", (double)config->groups.count, 0);
        ht_json_add_strings(load, "resource_groups", &config->groups);
    }
    if (!config->fields_known)
        return;
    cJSON_AddBoolToObject(load, "all_fields",
                          !config->fields.count && !config->skips_dynamic_field);
    if (config->fields.count)
        ht_json_add_strings(load, "load_fields", &config->fields);
    if (config->skips_dynamic_field)
        cJSON_AddBoolToObject(load, "skip_load_dynamic_field", true);
}

void ht_result_add_queries(cJSON *object, const ht_queries *queries, ht_span span) {
    ht_json_add_string(object, "source", ht_queries_source(queries, span));
    ht_json_add_number(object, "count", (double)span.count, 0);
}

/* A point's ef stands for the index's own knob. One without any was sent an ef, which it ignored.
 */
static void add_live_point(cJSON *object, const ht_audit *audit, const ht_point *point,
                           double refine_k) {
    const char *knob = audit->source.knob.today.knob;
    ht_result_add_point(object, point);
    if (!ht_index_has_graph(&audit->source.index)) {
        cJSON_DeleteItemFromObjectCaseSensitive(object, "ef");
        if (knob)
            ht_json_add_number(object, knob, point->ef, 0);
    }
    if (refine_k > 0)
        ht_json_add_number(object, "refine_k", refine_k, 6);
}

static const char *basis_of(const ht_audit *audit) {
    return audit->estimate.ef ? "estimated" : "measured";
}

static void add_judged_point(cJSON *current, const char *key, const ht_point *point, bool meets) {
    if (point->ef == 0)
        return;
    cJSON *object = ht_result_add_object(current, key);
    ht_result_add_point(object, point);
    cJSON_AddBoolToObject(object, "meets_target", meets);
}

static void add_watched(cJSON *current, const ht_run *run, const ht_audit *audit) {
    const ht_assessment *found = &audit->found;
    ht_change change = run->hooks->watch->index_changed ? HT_INDEX_CHANGED
                       : audit->data_changed            ? HT_DATA_CHANGED
                                                        : HT_NOTHING_CHANGED;
    ht_ef_to_send sent = ht_ef_hysteresis(run->target, found, change, run->search->min_gain);
    if (sent.point.ef && ht_index_has_graph(&audit->source.index)) {
        ht_json_add_number(current, "ef_to_send", sent.point.ef, 0);
        add_judged_point(current, "at_ef_to_send", &sent.point, sent.meets);
    }
    add_judged_point(current, "at_recommended_ef", &found->predicted, found->predicted_meets);
    ht_json_add_string(current, "neighbours", audit->reused ? "reused" : "read");
}

void ht_result_add_current(cJSON *result, const ht_run *run, const ht_audit *audit) {
    const ht_assessment *found = &audit->found;
    bool has_ef = ht_index_has_graph(&audit->source.index);
    add_source(result, run->workload->collection, &audit->source);
    cJSON *current = ht_result_add_object(result, "current");
    add_todays_index(current, audit);
    ht_json_add_string(current, "index_name", audit->source.described.name);
    add_setup(current, &audit->source);
    const ht_source *source = &audit->source;
    double refine_k = source->target.refine_k;
    add_live_point(current, audit, &found->given, source->knob.today.refine_k);
    ht_search_params_add_json(current, "search_params", source->knob.today);
    ht_json_add_string(current, "basis", basis_of(audit));
    if (audit->estimate.ef) {
        cJSON *reference = ht_result_add_object(current, "reference");
        ht_json_add_number(reference, "ef", audit->estimate.ef, 0);
        ht_json_add_number(reference, "checked_queries", (double)audit->estimate.checked, 0);
        ht_json_add_number(reference, "recall",
                           audit->estimate.checked ? audit->estimate.recall : NAN, 6);
    }
    if (source->target.knob)
        ht_json_add_string(current, "ef_source", source->knob.given ? "given" : "server default");
    cJSON_AddBoolToObject(current, "meets_target",
                          found->given_meets || ht_point_meets(run->target, &found->given));
    if (found->reachable && has_ef)
        ht_json_add_number(current, "ef_for_target", found->chosen.ef, 0);
    if (found->reachable)
        ht_search_params_add_json(current, "search_params_for_target",
                                  ht_milvus_params_at(&source->target, found->chosen.ef));
    add_live_point(ht_result_add_object(current, "at_best_ef"), audit, &found->chosen, refine_k);
    if (run->hooks->watch)
        add_watched(current, run, audit);
    cJSON *queries = ht_result_add_object(current, "queries");
    ht_result_add_queries(queries, &audit->queries, ht_queries_for_live(&audit->queries));
    if (audit->query_set.correction.count)
        ht_json_add_number(queries, "miss_correction", found->given.correction, 3);
    cJSON *curve = ht_allocated(cJSON_AddArrayToObject(current, "curve"));
    for (size_t i = 0; source->target.knob && i < found->curve_count; i++)
        add_live_point(ht_result_add_object(curve, NULL), audit, &found->curve[i], refine_k);
}

void ht_result_add_today_as(cJSON *result, const char *key, const ht_run *run,
                            const ht_audit *audit) {
    cJSON *object = ht_result_add_object(result, key);
    add_todays_index(object, audit);
    const ht_milvus_target *target = &audit->source.target;
    add_live_point(object, audit, &audit->found.chosen, target->refine_k);
    ht_index_add_params(object, &audit->source.index);
    ht_search_params_add_json(object, "search_params",
                              ht_milvus_params_at(target, audit->found.chosen.ef));
    ht_json_add_number(object, "k", (double)run->workload->k, 0);
    ht_json_add_string(object, "basis", basis_of(audit));
    ht_json_add_string(object, "broken", audit->found.broken);
    cJSON_AddBoolToObject(object, "in_service", true);
}

void ht_result_add_todays_reason(cJSON *result, const ht_run *run, const ht_audit *audit,
                                 const char *ending) {
    const ht_assessment *found = &audit->found;
    const ht_point *nearest = &found->chosen;
    const char *knob = audit->source.target.knob;
    ht_text reason = {0};
    if (ht_audit_awaits_index(audit))
        ht_text_add(&reason,
                    "%s of the %s rows are not indexed yet, and as they are served it misses %s",
                    ht_show_count((double)audit->source.segments.unindexed_rows).text,
                    ht_show_count((double)audit->source.rows).text, found->broken);
    else if (knob)
        ht_text_add(&reason,
                    "no %s from %d to %d lets the index in service meet %s; the nearest is %s %d",
                    knob, HT_CLAMP(audit->least_ef, audit->searched.lo, audit->searched.hi),
                    audit->searched.hi, found->broken, knob, nearest->ef);
    else
        ht_text_add(&reason,
                    "the %s index in service has no ef to change, and misses %s at its default "
                    "search parameters",
                    audit->source.index.type, found->broken);
    ht_text_add(&reason, ", with recall %.4f (at least %.4f) at %.0f QPS", nearest->recall,
                nearest->recall_lower, nearest->qps);
    const ht_target *target = run->target;
    if (ht_point_meets(target, nearest))
        ht_text_add(&reason, "; its means meet the target, but within the margin of error");
    else if (knob && audit->source.knob.given && ht_point_meets(target, &found->given))
        ht_text_add(&reason, "; the means at %s %d meet the target, but within the margin of error",
                    knob, found->given.ef);
    const char *remedy = ht_audit_awaits_index(audit)
                             ? "flush the collection, wait for its index, and audit again"
                         : strstr(found->broken, "recall") ? ht_audit_plateau_cause(audit)
                                                           : NULL;
    ht_text_add(&reason, "%s%s%s", ending, remedy ? "; " : "", remedy ? remedy : "");
    ht_json_add_string(result, "reason", reason.data);
    ht_text_free(&reason);
}

cJSON *ht_result_of_audit(const ht_run *run, const ht_audit *audit) {
    const ht_assessment *found = &audit->found;
    cJSON *result = ht_result_begin(run, "audit", found->reachable, HT_STOPPED_CONVERGED);
    ht_result_add_current(result, run, audit);
    if (found->reachable) {
        ht_action action = ht_advise_on_ef(run->target, found, run->search->min_gain);
        ht_json_add_string(result, "action", ht_action_name(action));
    } else {
        ht_result_add_today_as(result, "nearest", run, audit);
        ht_result_add_todays_reason(result, run, audit, "");
    }
    ht_result_add_queries(ht_result_add_object(result, "queries"), &audit->queries,
                          ht_queries_for_live(&audit->queries));
    cJSON_AddBoolToObject(result, "provisional", !audit->queries.origin);
    ht_result_add_hardness(result, &found->hardness);
    ht_result_finish(result, run, ht_clock_s() - run->started_s, NULL);
    return result;
}
