#include "operator/merge.h"

#include <math.h>
#include <string.h>

#include "common/memory.h"
#include "job/result_parts.h"
#include "job/signals.h"
#include "search/drift.h"

#define HEAVY_DELETION 0.3

static const char outdated_warning[] =
    "The data has changed since the search for the best index. Only the figures of the index in "
    "service were measured after that.";

static bool is_set(const cJSON *object, const char *key) {
    return cJSON_IsTrue(ht_json_get(object, key));
}

static bool says(const cJSON *object, const char *key, const char *text) {
    return strcmp(ht_json_string(object, key, ""), text) == 0;
}

/* Takes over `value`. NULL removes the member. */
static cJSON *put(cJSON *object, const char *key, cJSON *value) {
    cJSON_DeleteItemFromObjectCaseSensitive(object, key);
    if (value)
        cJSON_AddItemToObject(object, key, value);
    return value;
}

static void copy(cJSON *to, const char *key, const cJSON *from) {
    put(to, key, cJSON_Duplicate(ht_json_get(from, key), true));
}

static cJSON *put_object(cJSON *object, const char *key) {
    return put(object, key, ht_allocated(cJSON_CreateObject()));
}

bool ht_result_has_enough_ef(const cJSON *result) {
    const cJSON *current = ht_json_get(result, "current");
    return ht_json_get(current, "ef_for_target") ||
           is_set(ht_json_get(current, "at_ef_to_send"), "meets_target");
}

static bool same_params(const cJSON *a, const cJSON *b) {
    static const char *const keys[] = {"M", "efConstruction", "metric_type"};
    for (size_t i = 0; i < HT_COUNT(keys); i++) {
        const cJSON *first = ht_json_get(a, keys[i]), *second = ht_json_get(b, keys[i]);
        if ((first || second) && !cJSON_Compare(first, second, true))
            return false;
    }
    return says(a, "index_type", ht_json_string(b, "index_type", ""));
}

bool ht_result_is_in_service(const cJSON *result) {
    const cJSON *recommended = ht_json_get(result, "recommended");
    return recommended && same_params(recommended, ht_json_get(result, "current"));
}

static bool is_heavily_deleted(const cJSON *result) {
    const cJSON *source = ht_json_get(result, "source");
    return ht_json_number(source, "rows") <=
           (1 - HEAVY_DELETION) * ht_json_number(source, "stored_rows");
}

/* Losses count from here and not from the last audit, so that a slow decline adds up. */
static void set_yardstick(cJSON *as_tuned, const cJSON *point, bool meets) {
    copy(as_tuned, "ef", point);
    copy(as_tuned, "recall", point);
    put(as_tuned, "meets_target", cJSON_CreateBool(meets));
}

static bool contains(const cJSON *array, const cJSON *item) {
    const cJSON *at;
    cJSON_ArrayForEach(at, array) {
        if (cJSON_Compare(at, item, true))
            return true;
    }
    return false;
}

/* What the first audit after a tuning job is about to replace. */
static cJSON *remember_tuning(cJSON *result, const cJSON *audit) {
    cJSON *as_tuned = ht_json_get(result, "as_tuned");
    if (cJSON_IsObject(as_tuned))
        return as_tuned;
    as_tuned = put_object(result, "as_tuned");
    copy(as_tuned, "rows", ht_json_get(result, "source"));
    set_yardstick(as_tuned, ht_json_get(ht_json_get(result, "current"), "at_best_ef"),
                  ht_result_has_enough_ef(result));
    cJSON *own = put(as_tuned, "warnings", ht_allocated(cJSON_CreateArray()));
    const cJSON *warnings = ht_json_get(result, "warnings"), *at;
    cJSON_ArrayForEach(at, warnings) {
        if (!contains(ht_json_get(audit, "warnings"), at))
            cJSON_AddItemToArray(own, cJSON_Duplicate(at, true));
    }
    return as_tuned;
}

static void record_prediction(cJSON *result, const cJSON *audit) {
    const cJSON *predicted = ht_json_get(result, "recommended");
    const cJSON *current = ht_json_get(audit, "current");
    double recall = ht_json_number(ht_json_get(current, "at_recommended_ef"), "recall");
    cJSON *object = put_object(result, "prediction");
    ht_json_add_string(object, "measured", ht_json_string(audit, "started", NULL));
    copy(object, "ef", predicted);
    copy(object, "recall", predicted);
    ht_json_add_number(object, "measured_recall", recall, 6);
    ht_json_add_number(object, "recall_error", recall - ht_json_number(predicted, "recall"), 6);
    ht_json_add_number(object, "measured_ef", ht_json_number(current, "ef_for_target"), 0);
    cJSON_AddBoolToObject(object, "same_data", !is_set(result, "outdated"));
}

static ht_point point_of(const cJSON *object) {
    int ef = ht_result_parameter(object, "ef");
    return (ht_point){.ef = HT_MAX(ef, 1), .recall = ht_json_number(object, "recall")};
}

/* Timings vary from day to day, so a missed limit on speed needs a change to back it. */
static bool may_be_busy(const cJSON *audit, bool changed) {
    const cJSON *nearest = ht_json_get(audit, "nearest");
    return !changed && !ht_result_has_enough_ef(audit) && !says(nearest, "broken", "min-recall") &&
           !says(nearest, "broken", "min-hard-recall");
}

static const char *judge_boundary(const cJSON *result, const cJSON *audit, bool changed,
                                  const ht_options *options) {
    const cJSON *as_tuned = ht_json_get(result, "as_tuned");
    bool was_enough = is_set(as_tuned, "meets_target");
    if (!ht_result_has_enough_ef(audit))
        return was_enough && !may_be_busy(audit, changed) ? "no ef meets the target any more"
                                                          : NULL;
    /* A tuning job that met a busy Milvus must not leave its request Infeasible for good. */
    if (!was_enough && (changed || !says(result, "status", "ok")))
        return "the index in service can now meet the target";
    if (!changed)
        return NULL;
    ht_point before = point_of(as_tuned);
    ht_point now = point_of(ht_json_get(ht_json_get(audit, "current"), "at_best_ef"));
    return ht_drift_loss(&options->target, &before, &now) > options->retune_tolerance
               ? "more than retune-tolerance of the objective is lost"
               : NULL;
}

/* Rows that go into new segments need no larger ef, but an index's size and build time grow with
 * them. */
static const char *judge_resources(const cJSON *result, const cJSON *audit,
                                   const ht_target *target) {
    const struct {
        const char *figure, *key;
        double limit;
    } limits[] = {{"index_bytes", "max-index-size", target->max_index_bytes},
                  {"build_s", "max-build-time", target->max_build_s}};
    const cJSON *recommended = ht_json_get(result, "recommended");
    const cJSON *nearest = ht_json_get(result, "nearest");
    double growth = ht_json_number(ht_json_get(audit, "source"), "rows") /
                    ht_json_number(ht_json_get(result, "as_tuned"), "rows");
    for (size_t i = 0; i < HT_COUNT(limits); i++) {
        double limit = limits[i].limit;
        if (limit > 0 && growth * ht_json_number(recommended, limits[i].figure) > limit)
            return "the recommended index has outgrown its limit on size or build time";
        if (says(nearest, "broken", limits[i].key) &&
            growth * ht_json_number(nearest, limits[i].figure) <= limit)
            return "the nearest miss now fits its limit on size or build time";
    }
    return NULL;
}

/* Advice to rebuild stands until it is taken, or its ground is gone. */
static void update_action(cJSON *result, const cJSON *audit, bool superseded) {
    if (superseded)
        put(result, "gain", NULL);
    if (!says(result, "status", "ok") || (says(result, "action", "rebuild") && !superseded))
        return;
    if (ht_json_get(audit, "action"))
        copy(result, "action", audit);
    else if (ht_result_has_enough_ef(audit))
        put(result, "action", cJSON_CreateString("set-ef"));
    else if (!same_params(ht_json_get(result, "recommended"), ht_json_get(audit, "current")))
        put(result, "action", cJSON_CreateString("rebuild"));
    else
        put(result, "action", NULL); /* nothing that we know of would help */
}

static void take_measurements(cJSON *result, const cJSON *audit, unsigned moved) {
    copy(result, "source", audit);
    copy(result, "current", audit);
    copy(result, "warnings", audit);
    if (is_set(result, "outdated") && ht_json_get(result, "warnings"))
        cJSON_AddItemToArray(ht_json_get(result, "warnings"), cJSON_CreateString(outdated_warning));
    cJSON *object = put_object(result, "audit");
    copy(object, "run", audit);
    copy(object, "started", audit);
    copy(object, "seconds", ht_json_get(audit, "cost"));
    ht_strings names = ht_signals_name(moved);
    ht_json_add_strings(object, "moved", &names);
    ht_strings_free(&names);
}

ht_merged ht_merge_audit(cJSON *result, const cJSON *audit, unsigned moved,
                         const ht_options *options) {
    const cJSON *recommended = ht_json_get(result, "recommended");
    const cJSON *now = ht_json_get(audit, "current");
    cJSON *as_tuned = remember_tuning(result, audit);
    if (moved & ~(unsigned)HT_MOVED_INDEX)
        put(result, "outdated", cJSON_CreateTrue());
    bool outdated = is_set(result, "outdated");
    bool other_params = !same_params(ht_json_get(result, "current"), now);
    bool ours = recommended && same_params(recommended, now);
    bool rebuilt = (moved & HT_MOVED_INDEX) && says(result, "action", "rebuild");
    ht_merged merged = {.built = ours && (other_params || rebuilt)};
    if (merged.built) {
        record_prediction(result, audit);
        set_yardstick(as_tuned, outdated ? recommended : ht_json_get(now, "at_best_ef"), true);
    }
    merged.retune = judge_boundary(result, audit, outdated || moved, options);
    if (!merged.retune && outdated)
        merged.retune = judge_resources(result, audit, &options->target);
    if (other_params && !ours)
        merged.retune = "another index is in service";
    else if (is_heavily_deleted(audit) && !is_heavily_deleted(result))
        merged.retune = "30% or more of the stored rows are deleted";

    bool recovered = !is_set(as_tuned, "meets_target") && ht_result_has_enough_ef(audit);
    if (!may_be_busy(audit, outdated || moved))
        update_action(result, audit, merged.built || other_params || recovered);
    take_measurements(result, audit, moved);
    return merged;
}
