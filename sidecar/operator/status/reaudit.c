#include "operator/status/reaudit.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"

#define OVERDUE_AFTER_S 86400.0 /* so that a daily window alone makes nothing stale */

bool ht_reaudit_applies(const ht_record *record) {
    return ht_record_is_tuned(record) ||
           (ht_record_state(record) == HT_FAILED && ht_record_is_measured(record));
}

const ht_backoff *ht_reaudit_backoff(const ht_record *record) {
    return ht_record_is_tuned(record) ? &record->backoff : &record->drift.backoff;
}

void ht_reaudit_polled(ht_record *record, const ht_signals *signals) {
    ht_drift_state *drift = &record->drift;
    /* Only a poll with a sketch can tell that the queries have moved back. */
    unsigned kept = signals->sketch.taken ? 0 : drift->moved & HT_MOVED_QUERIES;
    drift->moved = ht_signals_moved(&drift->signals, signals) | kept;
    drift->last_poll = signals->building ? HT_POLL_BUILDING : HT_POLL_OK;
}

void ht_reaudit_poll_failed(ht_record *record, const ht_error *err, double now_s) {
    record->drift.last_poll = HT_POLL_FAILED;
    ht_record_set_stale_by_error(record, HT_STALE_CANNOT_BE_READ, err, now_s);
}

ht_audit_due ht_reaudit_due(const ht_record *record, double interval_s, double due_by_s) {
    const ht_drift_state *drift = &record->drift;
    const ht_backoff *backoff = ht_reaudit_backoff(record);
    bool polled = drift->last_poll == HT_POLL_OK || drift->last_poll == HT_POLL_BUILDING;
    if (!ht_reaudit_applies(record) || !polled || backoff->retry_s > due_by_s)
        return HT_AUDIT_NOT_DUE;
    if (drift->moved && drift->last_poll == HT_POLL_OK)
        return HT_AUDIT_AFTER_MOVE;
    bool owed = backoff->failures > 0 || !drift->signals.state;
    return owed || drift->audited_s + interval_s <= due_by_s ? HT_AUDIT_ON_SCHEDULE
                                                             : HT_AUDIT_NOT_DUE;
}

void ht_reaudit_note_measurement(ht_record *record, const ht_signal_snapshot *snapshot) {
    ht_drift_state *drift = &record->drift;
    /* The old signals stay until one passes its threshold, so that small changes add up. */
    if (snapshot->moved || !drift->signals.state || !ht_record_is_tuned(record))
        drift->signals = snapshot->signals;
    ht_signals_renew(&drift->signals, &snapshot->signals);
    drift->audited_s = floor(snapshot->unix_s);
    drift->backoff = (ht_backoff){0};
    drift->moved = 0;
    drift->last_poll = HT_POLL_SUPERSEDED;
    record->changed = true;
}

bool ht_reaudit_has_answer(const ht_record *record) {
    return ht_record_is_measured(record) &&
           (ht_record_is_tuned(record) || ht_record_is_retuning(record));
}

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

static void put_point(cJSON *object, const ht_point *point) {
    put(object, "ef", point->ef ? cJSON_CreateNumber(point->ef) : NULL);
    put(object, "recall", isfinite(point->recall) ? cJSON_CreateNumber(point->recall) : NULL);
}

static bool contains(const cJSON *array, const cJSON *item) {
    const cJSON *at;
    cJSON_ArrayForEach(at, array) {
        if (cJSON_Compare(at, item, true))
            return true;
    }
    return false;
}

/* Saves those of the result's warnings or notices that the audit does not repeat. */
static void save_own(cJSON *as_tuned, const char *key, const cJSON *result, const cJSON *audit) {
    const cJSON *all = ht_json_get(result, key), *at;
    cJSON *own = put(as_tuned, key, all ? ht_allocated(cJSON_CreateArray()) : NULL);
    cJSON_ArrayForEach(at, all) {
        if (!contains(ht_json_get(audit, key), at))
            cJSON_AddItemToArray(own, cJSON_Duplicate(at, true));
    }
}

static void write_baseline(cJSON *result, const cJSON *audit, const ht_summary_baseline *baseline) {
    cJSON *as_tuned = ht_json_get(result, "as_tuned");
    if (!cJSON_IsObject(as_tuned)) {
        as_tuned = put_object(result, "as_tuned");
        ht_json_add_number(as_tuned, "rows", baseline->rows, 0);
        save_own(as_tuned, "warnings", result, audit);
        save_own(as_tuned, "notices", result, audit);
    }
    put_point(as_tuned, &baseline->point);
    put(as_tuned, "meets_target", cJSON_CreateBool(baseline->reachable));
}

static void write_prediction(cJSON *object, const ht_point *predicted,
                             const ht_summary_current *now, bool outdated) {
    double recall = now->at_recommended_ef.recall;
    put_point(object, predicted);
    ht_json_add_number(object, "measured_recall", recall, 6);
    ht_json_add_number(object, "recall_error", recall - predicted->recall, 6);
    if (now->ef_for_target)
        ht_json_add_number(object, "measured_ef", now->ef_for_target, 0);
    cJSON_AddBoolToObject(object, "same_data", !outdated);
}

static void mark_outdated(cJSON *result) {
    put(result, "outdated", cJSON_CreateTrue());
    cJSON *warnings = ht_json_get(result, "warnings"), *notices = ht_json_get(result, "notices");
    if (warnings)
        cJSON_AddItemToArray(warnings, cJSON_CreateString(outdated_warning));
    if (!notices)
        return;
    cJSON *notice = ht_allocated(cJSON_CreateObject());
    ht_json_add_string(notice, "code", "outdated");
    ht_json_add_string(notice, "message", outdated_warning);
    cJSON_AddItemToArray(notices, notice);
}

static void copy_measurements(cJSON *result, const cJSON *audit, unsigned moved) {
    static const char *const keys[] = {"source", "current", "warnings", "notices", "provisional"};
    if ((moved & HT_MOVED_INDEX) ||
        !cJSON_Compare(ht_json_get(ht_json_get(result, "source"), "segments"),
                       ht_json_get(ht_json_get(audit, "source"), "segments"), true))
        put(result, "merge", NULL); /* it was measured for another index, or other segments */
    for (size_t i = 0; i < HT_COUNT(keys); i++)
        copy(result, keys[i], audit);
    cJSON *object = put_object(result, "audit");
    copy(object, "run", audit);
    copy(object, "started", audit);
    copy(object, "seconds", ht_json_get(audit, "cost"));
    ht_strings names = ht_signals_name(moved);
    ht_json_add_strings(object, "moved", &names);
    ht_strings_free(&names);
}

ht_review ht_merge_audit(cJSON *result, const cJSON *audit, unsigned moved,
                         const ht_options *options) {
    ht_summary tuned = ht_summarise(result), audited = ht_summarise(audit);
    ht_review review = ht_policy_review(&tuned, &audited, moved, options);
    write_baseline(result, audit, &review.baseline);
    if (review.built) {
        cJSON *prediction = put_object(result, "prediction");
        ht_json_add_string(prediction, "measured", ht_json_string(audit, "started", NULL));
        write_prediction(prediction, &tuned.recommended.point, &audited.current, review.outdated);
    }
    if (review.gain_is_void)
        put(result, "gain", NULL);
    put(result, "action", NULL);
    ht_json_add_string(result, "action", ht_action_name(review.action));
    copy_measurements(result, audit, moved);
    if (review.outdated)
        mark_outdated(result);
    return review;
}

/* Returns why to tune again, or NULL. */
static const char *merge_into_answer(ht_record *record, const cJSON *audit, unsigned moved,
                                     const ht_options *options, double now_s) {
    cJSON *result = cJSON_Parse(record->result);
    if (!result) {
        ht_summary summary = ht_summarise(audit);
        ht_record_take_current(record, &summary, now_s);
        return moved ? "the data has changed and the last result is lost" : NULL;
    }
    ht_review review = ht_merge_audit(result, audit, moved, options);
    ht_record_revise(record, result, now_s);
    record->new_index = review.built;
    cJSON_Delete(result);
    return review.retune;
}

void ht_reaudit_take_first_audit(ht_record *record, const cJSON *audit,
                                 const ht_signal_snapshot *snapshot, const ht_options *options,
                                 double now_s) {
    /* A retune's audit may lack the last audit's correction for synthetic queries. So it counts
     * only if a signal has moved since, or if it asks for a larger ef. */
    if (!ht_reaudit_has_answer(record))
        ht_record_audited(record, audit, now_s);
    else if (snapshot->moved || ht_summarise(audit).current.ef_to_send > record->values.ef)
        merge_into_answer(record, audit, snapshot->moved, options, now_s);
    else
        return;
    ht_reaudit_note_measurement(record, snapshot);
}

void ht_reaudit_finished(ht_record *record, const cJSON *audit, const ht_signal_snapshot *snapshot,
                         const ht_options *options, double now_s) {
    ht_reaudit_note_measurement(record, snapshot);
    const char *retune = NULL;
    if (ht_reaudit_has_answer(record))
        retune = merge_into_answer(record, audit, snapshot->moved, options, now_s);
    else
        ht_record_take_audit(record, audit, now_s);
    bool tuned = ht_record_is_tuned(record); /* otherwise a tuning job is owed already */
    if (tuned)
        record->backoff = (ht_backoff){0};
    ht_record_rest(record, now_s);
    if (tuned && retune)
        ht_record_retune(record, retune, now_s);
}

static void set_stale_by_move(ht_record *record, double now_s) {
    ht_strings names = ht_signals_name(record->drift.moved);
    char *list = ht_strings_join(&names, ", ");
    char *message = ht_format("changed since the last audit: %s%s", list,
                              record->drift.last_poll == HT_POLL_BUILDING
                                  ? "; the next waits until Milvus has built the index"
                                  : "");
    ht_record_set_stale(record, HT_STALE_CHANGED, message, now_s);
    free(message);
    free(list);
    ht_strings_free(&names);
}

void ht_reaudit_update_staleness(ht_record *record, double interval_s, double now_s) {
    if (!*record->answered.text || record->withdrawn)
        return;
    const ht_drift_state *drift = &record->drift;
    bool shows_error =
        drift->last_poll == HT_POLL_FAILED ||
        (record->staleness == HT_STALE_AUDIT_FAILED && ht_reaudit_backoff(record)->failures > 0);
    if (!ht_record_is_measured(record))
        ht_record_set_stale(record, HT_STALE_REQUEST_CHANGED,
                            "the published values answer an earlier request", now_s);
    else if (ht_record_is_retuning(record) || (ht_reaudit_applies(record) && shows_error))
        return; /* the message holds the cause */
    else if (!ht_reaudit_applies(record))
        ht_record_set_stale(record, HT_STALE_NOT_WATCHED,
                            "signals are read once a tuning job has finished", now_s);
    else if (drift->moved)
        set_stale_by_move(record, now_s);
    else if (drift->audited_s > 0 && now_s > drift->audited_s + interval_s + OVERDUE_AFTER_S)
        ht_record_set_stale(record, HT_STALE_OVERDUE, "its audit is more than a day late", now_s);
    else if (drift->last_poll != HT_POLL_NONE && record->values.outdated)
        ht_record_set_stale(record, HT_STALE_OLD_RECOMMENDATION,
                            "the audit is up to date; the best index was looked for before the "
                            "data changed, and the change gives no cause to look again",
                            now_s);
    else if (drift->last_poll != HT_POLL_NONE)
        ht_record_set_stale(record, HT_STALE_UP_TO_DATE, "no signal has moved since the last audit",
                            now_s);
}
