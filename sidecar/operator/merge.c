#include "operator/merge.h"

#include "common/memory.h"
#include "job/result_parts.h"
#include "operator/judge.h"
#include "source/signals.h"

static const char outdated_warning[] =
    "The data has changed since the search for the best index. Only the figures of the index in "
    "service were measured after that.";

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

/* Its warnings or notices, less those that the audit has too. */
static void remember_own(cJSON *as_tuned, const char *key, const cJSON *result,
                         const cJSON *audit) {
    const cJSON *all = ht_json_get(result, key), *at;
    if (!all)
        return;
    cJSON *own = put(as_tuned, key, ht_allocated(cJSON_CreateArray()));
    cJSON_ArrayForEach(at, all) {
        if (!contains(ht_json_get(audit, key), at))
            cJSON_AddItemToArray(own, cJSON_Duplicate(at, true));
    }
}

/* What the first audit after a tuning job is about to replace. */
static cJSON *remember_tuning(cJSON *result, const cJSON *audit) {
    cJSON *as_tuned = ht_json_get(result, "as_tuned");
    if (cJSON_IsObject(as_tuned))
        return as_tuned;
    as_tuned = put_object(result, "as_tuned");
    copy(as_tuned, "rows", ht_json_get(result, "source"));
    set_yardstick(as_tuned, ht_result_best_point(result), ht_result_has_enough_ef(result));
    remember_own(as_tuned, "warnings", result, audit);
    remember_own(as_tuned, "notices", result, audit);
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
    cJSON_AddBoolToObject(object, "same_data", !ht_json_is_true(result, "outdated"));
}

/* For an audit that names no action, since it meets the target only within the margin of error. */
static bool calls_for_another_ef(const cJSON *audit) {
    const cJSON *current = ht_json_get(audit, "current");
    return ht_result_takes_ef(audit) && !ht_json_is_true(current, "meets_target") &&
           ht_result_ef_to_send(audit) != ht_index_parameter(current, "ef");
}

/* Advice to rebuild stands until it is taken, or its ground is gone. */
static void update_action(cJSON *result, const cJSON *audit, bool superseded) {
    if (superseded)
        put(result, "gain", NULL);
    if (!ht_json_says(result, "status", "ok") ||
        (ht_json_says(result, "action", "rebuild") && !superseded))
        return;
    if (ht_json_get(audit, "action"))
        copy(result, "action", audit);
    else if (ht_result_has_enough_ef(audit))
        put(result, "action", cJSON_CreateString(calls_for_another_ef(audit) ? "set-ef" : "keep"));
    else if (!ht_result_same_index(ht_json_get(result, "recommended"),
                                   ht_json_get(audit, "current")))
        put(result, "action", cJSON_CreateString("rebuild"));
    else
        put(result, "action", NULL); /* nothing that we know of would help */
}

static void warn_of_outdated(cJSON *result) {
    cJSON *warnings = ht_json_get(result, "warnings"), *notices = ht_json_get(result, "notices");
    if (warnings)
        cJSON_AddItemToArray(warnings, cJSON_CreateString(outdated_warning));
    if (!notices)
        return;
    cJSON *notice = ht_result_add_object(notices, NULL);
    ht_json_add_string(notice, "code", "outdated");
    ht_json_add_string(notice, "message", outdated_warning);
}

static void take_measurements(cJSON *result, const cJSON *audit, unsigned moved) {
    copy(result, "source", audit);
    copy(result, "current", audit);
    copy(result, "warnings", audit);
    copy(result, "notices", audit);
    copy(result, "provisional", audit);
    if (ht_json_is_true(result, "outdated"))
        warn_of_outdated(result);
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
    bool outdated = ht_json_is_true(result, "outdated");
    bool other_params = !ht_result_same_index(ht_json_get(result, "current"), now);
    bool ours = recommended && ht_result_same_index(recommended, now);
    bool rebuilt = (moved & HT_MOVED_INDEX) && ht_json_says(result, "action", "rebuild");
    ht_merged merged = {.built = ours && (other_params || rebuilt)};
    if (merged.built) {
        record_prediction(result, audit);
        set_yardstick(as_tuned, outdated ? recommended : ht_result_best_point(audit), true);
    }
    merged.retune = ht_judge_retune(result, audit, outdated || moved, options);

    bool recovered = !ht_json_is_true(as_tuned, "meets_target") && ht_result_has_enough_ef(audit);
    if (!ht_audit_may_be_busy(audit, outdated || moved))
        update_action(result, audit, merged.built || other_params || recovered);
    take_measurements(result, audit, moved);
    return merged;
}
