#include "operator/status/record.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"

#define LONGEST_PAUSE_S 3600.0
#define DEATHS_BEFORE_PAUSE 3

static const struct {
    const char *name;
    ht_condition_status status;
    bool has_event;
} stalenesses[HT_STALENESSES] = {
    [HT_STALE_NOT_WATCHED] = {"NotWatched", HT_UNKNOWN, false},
    [HT_STALE_UP_TO_DATE] = {"UpToDate", HT_FALSE, false},
    [HT_STALE_OLD_RECOMMENDATION] = {"OldRecommendation", HT_FALSE, true},
    [HT_STALE_CHANGED] = {"Changed", HT_TRUE, true},
    [HT_STALE_CANNOT_BE_READ] = {"CannotBeRead", HT_TRUE, true},
    [HT_STALE_AUDIT_FAILED] = {"AuditFailed", HT_TRUE, true},
    [HT_STALE_OVERDUE] = {"Overdue", HT_TRUE, true},
    [HT_STALE_RETUNING] = {"Retuning", HT_TRUE, true},
    [HT_STALE_REQUEST_CHANGED] = {"RequestChanged", HT_TRUE, false},
};

const char *ht_staleness_name(ht_staleness staleness) {
    return stalenesses[staleness].name;
}

static int name_against(const void *name, const void *record) {
    return strcmp(name, ((const ht_record *)record)->name);
}

ht_record *ht_records_find(const ht_records *records, const char *name) {
    if (records->count == 0)
        return NULL;
    return bsearch(name, records->items, records->count, sizeof *records->items, name_against);
}

ht_record *ht_records_obtain(ht_records *records, const char *name) {
    ht_record *record = ht_records_find(records, name);
    if (record)
        return record;
    records->items = ht_grow(records->items, &records->capacity, ++records->count, sizeof *record);
    record = &records->items[records->count - 1];
    for (; record > records->items && strcmp(record[-1].name, name) > 0; record--)
        *record = record[-1];
    *record = (ht_record){.name = ht_strdup(name),
                          .values = {.recall = NAN, .recall_target = NAN, .prediction_error = NAN}};
    return record;
}

void ht_records_remove(ht_records *records, size_t position) {
    ht_record *record = &records->items[position];
    free(record->name);
    free(record->result);
    for (size_t i = 0; i < HT_CONDITIONS; i++)
        free(record->conditions[i].message);
    memmove(record, record + 1, (--records->count - position) * sizeof *record);
}

void ht_records_free(ht_records *records) {
    while (records->count > 0)
        ht_records_remove(records, records->count - 1);
    free(records->items);
    *records = (ht_records){0};
}

bool ht_records_changed(const ht_records *records) {
    for (size_t i = 0; i < records->count; i++)
        if (records->items[i].changed)
            return true;
    return false;
}

ht_state ht_record_state(const ht_record *record) {
    return ht_phases[record->phase].state;
}

bool ht_record_is_tuned(const ht_record *record) {
    return ht_record_state(record) == HT_READY || ht_record_state(record) == HT_INFEASIBLE;
}

bool ht_record_is_measured(const ht_record *record) {
    return *record->answered.text && strcmp(record->answered.text, record->hash.text) == 0;
}

bool ht_record_is_retuning(const ht_record *record) {
    return !ht_record_is_tuned(record) && record->staleness == HT_STALE_RETUNING;
}

void ht_record_set_condition(ht_record *record, ht_condition_type type, ht_condition_status status,
                             const char *reason, const char *message, double now_s) {
    ht_condition *condition = &record->conditions[type];
    if (!condition->message || condition->status != status)
        condition->since = ht_clock_format(now_s, 0);
    else if (strcmp(condition->reason, reason) == 0 && strcmp(condition->message, message) == 0)
        return; /* nothing new to publish */
    condition->status = status;
    ht_text_copy(condition->reason, sizeof condition->reason, reason);
    free(condition->message);
    condition->message = ht_strdup(message);
    record->changed = true;
}

void ht_record_set_stale(ht_record *record, ht_staleness staleness, const char *message,
                         double now_s) {
    if (record->staleness != staleness)
        record->new_staleness = stalenesses[staleness].has_event;
    record->staleness = staleness;
    ht_record_set_condition(record, HT_IS_STALE, stalenesses[staleness].status,
                            stalenesses[staleness].name, message, now_s);
}

void ht_record_set_stale_by_error(ht_record *record, ht_staleness staleness, const ht_error *err,
                                  double now_s) {
    if (ht_record_is_retuning(record))
        return;
    char *message = ht_request_explain(err);
    ht_record_set_stale(record, staleness, message, now_s);
    free(message);
}

static void set_ready(ht_record *record, const char *reason, const char *message, double now_s) {
    ht_condition_status status = ht_record_state(record) == HT_READY ? HT_TRUE : HT_FALSE;
    ht_record_set_condition(record, HT_IS_READY, status, reason, message, now_s);
}

/* The one place where the phase changes. */
static void advance(ht_record *record, ht_trigger trigger, double now_s) {
    ht_phase before = record->phase;
    record->phase = ht_phase_after(before, trigger);
    if (record->phase == before && trigger != HT_ON_VALID_REQUEST)
        return;
    record->changed = true;
    record->new_state |= ht_record_state(record) != ht_phases[before].state;
    if (record->phase == HT_PHASE_TUNING)
        set_ready(record, "Tuning", "the request is being tuned", now_s);
    else if (record->phase == HT_PHASE_PENDING)
        set_ready(record, "Pending",
                  trigger == HT_ON_RETUNE ? "the request is to be tuned again"
                                          : "the request has not been tuned yet",
                  now_s);
}

static void set_ready_by_error(ht_record *record, const char *reason, const ht_error *err,
                               double now_s) {
    char *message = ht_request_explain(err);
    set_ready(record, reason, message, now_s);
    free(message);
}

static void set_ready_by_result(ht_record *record, const ht_summary *result, double now_s) {
    if (!result->feasible) {
        set_ready(record, "Infeasible", result->reason, now_s);
        return;
    }
    const ht_values *values = &record->values;
    const ht_summary_answer *best = &result->recommended;
    const char *action = ht_action_name(result->action);
    ht_text message = {0};
    ht_text_add(&message, "the action is %s; ", action ? action : "not known");
    if (result->trials == 0)
        ht_text_add(&message, "nothing was built within the budget, so a better index may exist");
    else if (values->recommended.m)
        ht_text_add(&message, "the best index has M %d, efConstruction %d, ef %d (%s)",
                    values->recommended.m, values->recommended.efc, values->recommended_ef,
                    best->basis);
    else
        ht_text_add(&message, "the best index is %s (%s)",
                    best->index.kind ? best->index.type : "not known", best->basis);
    set_ready(record, "Tuned", message.data, now_s);
    ht_text_free(&message);
}

static void set_provisional(ht_record *record, const ht_summary *result, double now_s) {
    if (!result->provisional) {
        ht_record_set_condition(record, HT_IS_PROVISIONAL, HT_FALSE, "RealQueries",
                                "recall was measured with real queries", now_s);
        return;
    }
    record->new_provisional |= record->conditions[HT_IS_PROVISIONAL].status != HT_TRUE;
    ht_record_set_condition(record, HT_IS_PROVISIONAL, HT_TRUE, "NoRealQueries",
                            "recall was measured without real queries, which often get less; save "
                            "some in a collection, and name it as query-collection in the request",
                            now_s);
}

void ht_record_take_current(ht_record *record, const ht_summary *result, double now_s) {
    int ef_before = record->values.ef;
    ht_policy_update_current(&record->values, result);
    record->new_ef |= record->values.ef != ef_before;
    record->changed = true;

    ht_target_met target = ht_policy_target_met(result);
    char *message =
        ht_format("%s%s%s", target.message,
                  target.met && result->current.estimated
                      ? ", judged against a deep search instead of exact neighbours"
                      : "",
                  result->provisional ? " (provisional: no real queries were used)" : "");
    ht_record_set_condition(record, HT_IS_TARGET_MET, target.met ? HT_TRUE : HT_FALSE,
                            target.reason, message, now_s);
    free(message);
    set_provisional(record, result, now_s);
}

void ht_record_take_audit(ht_record *record, const cJSON *result, double now_s) {
    cJSON *copy = ht_allocated(cJSON_Duplicate(result, true));
    cJSON_DeleteItemFromObjectCaseSensitive(copy, "trials");
    free(record->result);
    record->result = ht_allocated(cJSON_PrintUnformatted(copy));
    cJSON_Delete(copy);
    record->answered = record->hash;
    ht_summary summary = ht_summarise(result);
    ht_record_take_current(record, &summary, now_s);
}

void ht_record_revise(ht_record *record, const cJSON *result, double now_s) {
    bool was_met = record->conditions[HT_IS_TARGET_MET].status == HT_TRUE;
    ht_summary summary = ht_summarise(result);
    ht_record_take_audit(record, result, now_s);
    ht_policy_update_recommended(&record->values, &summary);
    if (ht_record_state(record) != HT_READY)
        return;
    set_ready_by_result(record, &summary, now_s);
    /* The Event Ready is sent again, since the warning about TargetMet goes with it. */
    record->new_state |= was_met && record->conditions[HT_IS_TARGET_MET].status == HT_FALSE;
}

/* For a conclusive result that has been stored. */
static void answer(ht_record *record, const ht_summary *result, double now_s) {
    ht_policy_update_recommended(&record->values, result);
    record->backoff = (ht_backoff){0};
    advance(record, result->feasible ? HT_ON_TARGET_MET : HT_ON_TARGET_MISSED, now_s);
    set_ready_by_result(record, result, now_s);
    ht_record_rest(record, now_s);
}

/* A request that is changed back before the new one was measured still has its answer. */
static bool restore_answer(ht_record *record, double now_s) {
    cJSON *result = ht_record_is_measured(record) ? cJSON_Parse(record->result) : NULL;
    ht_summary summary = ht_summarise(result);
    bool complete = summary.of_tuning_job && summary.conclusive;
    if (complete) {
        ht_record_take_current(record, &summary, now_s);
        answer(record, &summary, now_s);
    }
    cJSON_Delete(result);
    return complete;
}

void ht_record_ask(ht_record *record, const ht_request *request, double now_s) {
    record->changed |= record->withdrawn || record->origin != request->origin;
    record->withdrawn = false;
    record->origin = request->origin;
    if (record->values.ef && record->values.ef < request->k) { /* Milvus would refuse searches */
        record->values.ef = 0;
        record->new_ef = false;
        record->changed = true;
    }
    if (strcmp(record->hash.text, request->hash.text) == 0)
        return;
    record->hash = request->hash;
    record->asked_s = now_s;
    record->backoff = record->drift.backoff = (ht_backoff){0};
    record->changed = record->new_state = true;
    record->drift.last_poll = HT_POLL_NONE;
    record->drift.moved = 0;
    record->drift.polled_this_cycle = false;
    advance(record, request->error ? HT_ON_INVALID_REQUEST : HT_ON_VALID_REQUEST, now_s);
    if (restore_answer(record, now_s))
        return;
    ht_record_set_condition(record, HT_IS_TARGET_MET, HT_UNKNOWN, "NotMeasured",
                            "the index in service has not been measured for this request", now_s);
    if (request->error) {
        set_ready_by_error(record, "InvalidRequest", request->error, now_s);
        ht_record_wait(record, "InvalidRequest", "waiting for the request to be corrected", now_s);
    }
}

void ht_record_start(ht_record *record, ht_job_kind job, double now_s) {
    record->drift.jobs_started++;
    record->drift.last_job_was_audit = job == HT_AUDIT_JOB;
    record->drift.polled_this_cycle = true;
    if (job == HT_AUDIT_JOB) {
        advance(record, HT_ON_AUDIT_STARTED, now_s);
        ht_record_set_condition(record, HT_IS_PROGRESSING, HT_TRUE, "Auditing",
                                "the index in service is being measured again", now_s);
    } else {
        advance(record, HT_ON_TUNING_STARTED, now_s);
        ht_record_set_condition(record, HT_IS_PROGRESSING, HT_TRUE, "Running", "its job runs",
                                now_s);
    }
}

void ht_record_audited(ht_record *record, const cJSON *audit, double now_s) {
    ht_record_take_audit(record, audit, now_s);
    advance(record, HT_ON_FIRST_AUDIT, now_s);
}

void ht_record_tuned(ht_record *record, const cJSON *result, double first_pause_s, double now_s) {
    static const ht_error no_trial = {HT_EBUDGET,
                                      "the budget ran out before the first trial finished",
                                      "raise budget, or lower trial-rows or efc-range"};
    ht_summary summary = ht_summarise(result);
    ht_record_take_audit(record, result, now_s);
    if (summary.conclusive)
        answer(record, &summary, now_s);
    else
        ht_record_fail(record, &no_trial, first_pause_s, now_s);
}

static const char *failure_reason(ht_code code) {
    static const char *const reasons[] = {[HT_EINPUT] = "CannotBeTuned",
                                          [HT_EUNAVAILABLE] = "MilvusUnavailable",
                                          [HT_EREFUSED] = "MilvusRefused",
                                          [HT_EBUDGET] = "BudgetTooSmall"};
    return code < HT_COUNT(reasons) && reasons[code] ? reasons[code] : "InternalError";
}

void ht_record_fail(ht_record *record, const ht_error *err, double first_pause_s, double now_s) {
    ht_backoff *backoff =
        record->phase == HT_PHASE_FAILED_AUDITING ? &record->drift.backoff : &record->backoff;
    double pause_s = fmin(ldexp(first_pause_s, HT_MIN(backoff->failures, 40)), LONGEST_PAUSE_S);
    *backoff = (ht_backoff){backoff->failures + 1, ceil(now_s + pause_s)};
    if (ht_phases[record->phase].job == HT_AUDIT_JOB) {
        ht_record_set_stale_by_error(record, HT_STALE_AUDIT_FAILED, err, now_s);
    } else {
        advance(record, HT_ON_TUNING_FAILED, now_s);
        set_ready_by_error(record, failure_reason(err->code), err, now_s);
        record->drift.polled_this_cycle = false; /* the job may have failed before its audit */
    }
    ht_record_rest(record, now_s);
}

void ht_record_wait(ht_record *record, const char *reason, const char *message, double now_s) {
    advance(record, HT_ON_JOB_STOPPED, now_s);
    ht_record_set_condition(record, HT_IS_PROGRESSING, HT_FALSE, reason, message, now_s);
}

void ht_record_rest(ht_record *record, double now_s) {
    if (record->backoff.failures == 0) {
        ht_record_wait(record, "Finished", "its job has ended", now_s);
        return;
    }
    char *message =
        ht_format("the next try is at %s", ht_clock_format(record->backoff.retry_s, 0).text);
    ht_record_wait(record, "BackingOff", message, now_s);
    free(message);
}

void ht_record_retune(ht_record *record, const char *cause, double now_s) {
    char *message = ht_format("%s, so the best index is being looked for again", cause);
    ht_record_set_stale(record, HT_STALE_RETUNING, message, now_s);
    free(message);
    record->asked_s = now_s;
    advance(record, HT_ON_RETUNE, now_s);
}

/* Release 0.1.0 had no condition Provisional, and published an ef for indexes that take none. */
static void upgrade(ht_record *record, double now_s) {
    if (!record->result || record->conditions[HT_IS_PROVISIONAL].message)
        return;
    cJSON *result = cJSON_Parse(record->result);
    ht_summary summary = ht_summarise(result);
    set_provisional(record, &summary, now_s);
    if (!summary.current.takes_ef && record->values.ef) {
        record->values.ef = 0;
        record->new_ef = true;
    }
    if (!record->values.recommended.m)
        record->values.recommended_ef = 0;
    cJSON_Delete(result);
}

/* Without the count, a job that gets the operator killed for memory would run first for ever. */
void ht_record_inherit(ht_record *record, double first_pause_s, double now_s) {
    static const ht_error in_audit = {HT_EINTERNAL, "the operator ended during an audit",
                                      "if that recurs, check its memory limit"};
    static const ht_error in_tuning = {HT_EINTERNAL, "the operator ended during this job",
                                       "check the operator's memory limit, or lower trial-rows"};
    upgrade(record, now_s);
    ht_job_kind job = ht_phases[record->phase].job;
    if (job == HT_TUNING_JOB && record->backoff.failures + 1 < DEATHS_BEFORE_PAUSE) {
        record->backoff.failures++;
        ht_record_wait(record, "Interrupted", "the operator ended during its job", now_s);
    } else if (job != HT_NO_JOB) {
        ht_record_fail(record, job == HT_AUDIT_JOB ? &in_audit : &in_tuning, first_pause_s, now_s);
    }
}
