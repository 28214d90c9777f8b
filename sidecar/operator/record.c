#include "operator/record.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "job/result_parts.h"
#include "operator/hints.h"
#include "operator/judge.h"

#define LONGEST_PAUSE_S 3600.0
#define DEATHS_BEFORE_PAUSE 3

static const char running[] = "Running";

const char *ht_state_name(ht_state state) {
    static const char *const names[] = {"Pending", "Tuning", "Ready", "Infeasible", "Failed"};
    return names[state];
}

void ht_record_set_condition(ht_record *record, ht_condition_type type, ht_condition_status status,
                             const char *reason, const char *message, double now_s) {
    ht_condition *condition = &record->conditions[type];
    if (!condition->message || condition->status != status)
        condition->since = ht_clock_format(now_s, 0);
    else if (strcmp(condition->reason, reason) == 0 && strcmp(condition->message, message) == 0)
        return;
    condition->status = status;
    ht_text_copy(condition->reason, sizeof condition->reason, reason);
    free(condition->message);
    condition->message = ht_strdup(message);
    record->changed = true;
}

static void enter(ht_record *record, ht_state state, const char *reason, const char *message,
                  double now_s) {
    if (record->state != state)
        record->changed = record->new_state = true;
    record->state = state;
    ht_record_set_condition(record, HT_IS_READY, state == HT_READY ? HT_TRUE : HT_FALSE, reason,
                            message, now_s);
}

static void enter_pending(ht_record *record, double now_s) {
    enter(record, HT_PENDING, "Pending", "the request has not been tuned yet", now_s);
}

static void enter_tuning(ht_record *record, double now_s) {
    enter(record, HT_TUNING, "Tuning", "the request is being tuned", now_s);
}

static void enter_failed(ht_record *record, const char *reason, const ht_error *err, double now_s) {
    char *message = ht_hints_explain(err);
    enter(record, HT_FAILED, reason, message, now_s);
    free(message);
}

static bool is_met(const cJSON *result) {
    return ht_json_says(result, "status", "ok");
}

/* Without a finished trial, the nearest miss is the index in service. */
static bool is_conclusive(const cJSON *result) {
    return is_met(result) || !ht_json_is_true(ht_json_get(result, "nearest"), "in_service") ||
           ht_json_number(ht_json_get(result, "cost"), "trials") > 0;
}

static void take_answer(ht_record *record, const cJSON *result, double now_s);

/* A request that is changed back before the new one was measured has its answer already. */
static bool restore(ht_record *record, double now_s) {
    if (!record->result || strcmp(record->answered.text, record->hash.text) != 0)
        return false;
    cJSON *result = cJSON_Parse(record->result);
    bool complete = ht_json_says(result, "command", "tune") && is_conclusive(result);
    if (complete)
        take_answer(record, result, now_s);
    cJSON_Delete(result);
    return complete;
}

void ht_record_ask(ht_record *record, const ht_request *request, double now_s) {
    if (record->withdrawn || record->origin != request->origin)
        record->changed = true;
    record->withdrawn = false;
    record->origin = request->origin;
    if (record->values.ef && record->values.ef < request->k) {
        record->values.ef = 0;
        record->new_ef = false;
        record->changed = true;
    }
    if (strcmp(record->hash.text, request->hash.text) == 0)
        return;
    record->hash = request->hash;
    record->asked_s = now_s;
    record->failures = 0;
    record->retry_s = 0;
    record->changed = record->new_state = true;
    record->watched.sight = HT_UNSEEN;
    record->watched.moved = 0;
    record->watched.failures = 0;
    record->watched.retry_s = 0;
    record->watched.had_its_turn = false;
    if (restore(record, now_s))
        return;
    ht_record_set_condition(record, HT_IS_TARGET_MET, HT_UNKNOWN, "NotMeasured",
                            "the index in service has not been measured for this request", now_s);
    if (request->fault) {
        enter_failed(record, "InvalidRequest", request->fault, now_s);
        ht_record_set_condition(record, HT_IS_PROGRESSING, HT_FALSE, "InvalidRequest",
                                "waiting for the request to be corrected", now_s);
    } else {
        enter_pending(record, now_s);
    }
}

void ht_record_wait(ht_record *record, const char *reason, const char *message, double now_s) {
    if (record->state == HT_TUNING)
        enter_pending(record, now_s);
    ht_record_set_condition(record, HT_IS_PROGRESSING, HT_FALSE, reason, message, now_s);
}

void ht_record_start(ht_record *record, double now_s) {
    if (record->state != HT_FAILED) /* a retry shows the old cause until it gets further */
        enter_tuning(record, now_s);
    ht_record_set_condition(record, HT_IS_PROGRESSING, HT_TRUE, running, "its job runs", now_s);
}

static void keep_result(ht_record *record, const cJSON *result) {
    cJSON *copy = ht_allocated(cJSON_Duplicate(result, true));
    cJSON_DeleteItemFromObjectCaseSensitive(copy, "trials");
    free(record->result);
    record->result = ht_allocated(cJSON_PrintUnformatted(copy));
    cJSON_Delete(copy);
    record->answered = record->hash;
    record->changed = true;
}

static void set_ef(ht_record *record, int ef) {
    if (ef != record->values.ef)
        record->new_ef = record->changed = true;
    record->values.ef = ef;
}

static void take_ef(ht_record *record, const cJSON *result) {
    const cJSON *current = ht_json_get(result, "current");
    const cJSON *point = ht_json_get(current, "at_ef_to_send");
    if (!point)
        point = ht_result_best_point(result);
    int ef = ht_result_ef_to_send(result);
    if (!ef && ht_json_says(result, "action", "rebuild")) {
        /* The job names none, so we may raise today's ef, but not lower it. */
        if (ht_index_parameter(point, "ef") < ht_index_parameter(current, "ef"))
            point = current;
        ef = ht_index_parameter(point, "ef");
    }
    bool takes_ef = ht_result_takes_ef(result);
    if (ef || !takes_ef)
        set_ef(record, takes_ef ? ef : 0);
    bool today = !takes_ef || ht_json_says(current, "ef_source", "given");
    record->values.recall = ht_json_number(today ? current : point, "recall");
}

typedef struct {
    ht_condition_status status;
    const char *reason, *message;
} finding;

static finding judge_target(const cJSON *result) {
    const cJSON *current = ht_json_get(result, "current");
    bool enough = ht_result_has_enough_ef(result);
    bool rebuild = ht_json_says(result, "action", "rebuild");
    const char *basis = ht_json_says(current, "basis", "estimated") ? "Estimated" : "Measured";
    if (!ht_result_takes_ef(result) && enough)
        return (finding){HT_TRUE, basis, "the index in service has no ef, and meets the target"};
    if (!ht_result_takes_ef(result))
        return (finding){HT_FALSE, rebuild ? "RebuildNeeded" : "NoEfIsEnough",
                         "the index in service has no ef, and misses the target with its default "
                         "search parameters"};
    if (enough && cJSON_IsFalse(ht_json_get(ht_json_get(current, "at_ef_to_send"), "meets_target")))
        return (finding){HT_FALSE, "EfHeld",
                         "the published ef misses the target, and the evidence for the one that "
                         "meets it is too weak to move it"};
    if (enough)
        return (finding){HT_TRUE, basis,
                         "the published ef meets the target on the index in service"};
    if (rebuild)
        return (finding){HT_FALSE, "RebuildNeeded",
                         "only a rebuild meets the target; until then the published ef gives the "
                         "best that the index in service can"};
    return (finding){HT_FALSE, "NoEfIsEnough", "no ef meets the target on the index in service"};
}

static void take_target_met(ht_record *record, const cJSON *result, double now_s) {
    finding found = judge_target(result);
    char *message = ht_format(
        "%s%s%s", found.message,
        strcmp(found.reason, "Estimated") == 0
            ? ", judged against a deep search instead of exact neighbours"
            : "",
        ht_result_is_provisional(result) ? " (provisional: no real queries were used)" : "");
    ht_record_set_condition(record, HT_IS_TARGET_MET, found.status, found.reason, message, now_s);
    free(message);
}

static void take_provisional(ht_record *record, const cJSON *result, double now_s) {
    if (!ht_result_is_provisional(result)) {
        ht_record_set_condition(record, HT_IS_PROVISIONAL, HT_FALSE, "RealQueries",
                                "recall was measured with real queries", now_s);
        return;
    }
    if (record->conditions[HT_IS_PROVISIONAL].status != HT_TRUE)
        record->new_provisional = true;
    ht_record_set_condition(record, HT_IS_PROVISIONAL, HT_TRUE, "NoRealQueries",
                            "recall was measured without real queries, which often get less; save "
                            "some in a collection, and name it as query-collection in the request",
                            now_s);
}

void ht_record_take_current(ht_record *record, const cJSON *result, double now_s) {
    record->values.recall_target = ht_json_number(ht_json_get(result, "target"), "min_recall");
    take_ef(record, result);
    take_target_met(record, result, now_s);
    take_provisional(record, result, now_s);
}

void ht_record_replace(ht_record *record, const cJSON *result, double now_s) {
    keep_result(record, result);
    ht_record_take_current(record, result, now_s);
}

void ht_record_audited(ht_record *record, const cJSON *audit, double now_s) {
    ht_record_replace(record, audit, now_s);
    enter_tuning(record, now_s);
}

static void take_values(ht_record *record, const cJSON *result, double now_s) {
    ht_record_replace(record, result, now_s);
    const cJSON *recommended = ht_json_get(result, "recommended");
    const cJSON *prediction = ht_json_get(result, "prediction");
    ht_values *values = &record->values;
    values->prediction_error = ht_json_number(prediction, "recall_error");
    values->outdated = ht_json_is_true(result, "outdated");
    if (!is_conclusive(result))
        return;
    values->recommended_m = ht_index_parameter(recommended, "M");
    values->recommended_efc = ht_index_parameter(recommended, "efConstruction");
    values->recommended_ef = values->recommended_m ? ht_index_parameter(recommended, "ef") : 0;
    if (!values->ef || !ht_result_is_in_service(result) ||
        ht_json_says(result, "action", "rebuild"))
        return;
    /* That index is in service. An audit of it knows better than an older trial, and no trial is a
     * reason to send it less than P.ef. */
    bool audited = prediction || values->outdated;
    values->recommended_ef = audited ? values->ef : HT_MAX(values->ef, values->recommended_ef);
}

static void enter_answered(ht_record *record, const cJSON *result, double now_s) {
    if (!is_met(result)) {
        enter(record, HT_INFEASIBLE, "Infeasible",
              ht_json_string(result, "reason", "the target cannot be met"), now_s);
        return;
    }
    const ht_values *values = &record->values;
    const cJSON *recommended = ht_json_get(result, "recommended");
    char *index = values->recommended_m
                      ? ht_format("has M %d, efConstruction %d, ef %d", values->recommended_m,
                                  values->recommended_efc, values->recommended_ef)
                      : ht_format("is %s", ht_json_string(recommended, "index_type", "not known"));
    const char *action = ht_json_string(result, "action", "not known");
    char *message =
        ht_json_number(ht_json_get(result, "cost"), "trials") == 0
            ? ht_format("the action is %s; nothing was built within the budget, so a better index "
                        "may exist",
                        action)
            : ht_format("the action is %s; the best index %s (%s)", action, index,
                        ht_json_string(recommended, "basis", "measured"));
    free(index);
    enter(record, HT_READY, "Tuned", message, now_s);
    free(message);
}

void ht_record_finish(ht_record *record, double now_s) {
    ht_record_set_condition(record, HT_IS_PROGRESSING, HT_FALSE, "Finished", "its job has ended",
                            now_s);
}

static void take_answer(ht_record *record, const cJSON *result, double now_s) {
    take_values(record, result, now_s);
    record->failures = 0;
    record->retry_s = 0;
    ht_record_finish(record, now_s);
    enter_answered(record, result, now_s);
}

void ht_record_revise(ht_record *record, const cJSON *result, double now_s) {
    bool was_met = record->conditions[HT_IS_TARGET_MET].status == HT_TRUE;
    take_values(record, result, now_s);
    if (record->state != HT_READY)
        return;
    enter_answered(record, result, now_s);
    if (was_met && record->conditions[HT_IS_TARGET_MET].status == HT_FALSE)
        record->new_state = true; /* for the warning that goes with it */
}

void ht_record_reopen(ht_record *record, double now_s) {
    record->asked_s = now_s;
    enter(record, HT_PENDING, "Pending", "the request is to be tuned again", now_s);
}

static const char *failure_reason(ht_code code) {
    switch (code) {
    case HT_EINPUT:
        return "CannotBeTuned";
    case HT_EUNAVAILABLE:
        return "MilvusUnavailable";
    case HT_EREFUSED:
        return "MilvusRefused";
    case HT_EBUDGET:
        return "BudgetTooSmall";
    default:
        return "InternalError";
    }
}

double ht_retry_time_s(int failures, double first_pause_s, double now_s) {
    return ceil(now_s + fmin(ldexp(first_pause_s, HT_MIN(failures, 40)), LONGEST_PAUSE_S));
}

void ht_record_await_retry(ht_record *record, double now_s) {
    char *message = ht_format("the next try is at %s", ht_clock_format(record->retry_s, 0).text);
    ht_record_set_condition(record, HT_IS_PROGRESSING, HT_FALSE, "BackingOff", message, now_s);
    free(message);
}

void ht_record_back_off(ht_record *record, double first_pause_s, double now_s) {
    record->retry_s = ht_retry_time_s(record->failures++, first_pause_s, now_s);
    ht_record_await_retry(record, now_s);
    record->changed = true;
}

void ht_record_fail(ht_record *record, const ht_error *err, double first_pause_s, double now_s) {
    enter_failed(record, failure_reason(err->code), err, now_s);
    record->watched.had_its_turn = false; /* the job may not have got as far as its audit */
    ht_record_back_off(record, first_pause_s, now_s);
}

void ht_record_tuned(ht_record *record, const cJSON *result, double first_pause_s, double now_s) {
    if (is_conclusive(result)) {
        take_answer(record, result, now_s);
        return;
    }
    ht_record_replace(record, result, now_s);
    ht_error err;
    ht_error_set(&err, HT_EBUDGET, "raise budget, or lower trial-rows or efc-range",
                 "the budget ran out before the first trial finished");
    ht_record_fail(record, &err, first_pause_s, now_s);
}

/* A release without the condition Provisional also published an ef for indexes that take none. */
static void upgrade(ht_record *record, double now_s) {
    if (!record->result || record->conditions[HT_IS_PROVISIONAL].message)
        return;
    cJSON *result = cJSON_Parse(record->result);
    take_provisional(record, result, now_s);
    if (!ht_result_takes_ef(result))
        set_ef(record, 0);
    if (!record->values.recommended_m)
        record->values.recommended_ef = 0;
    cJSON_Delete(result);
}

void ht_record_inherit(ht_record *record, double first_pause_s, double now_s) {
    upgrade(record, now_s);
    /* A job that gets its operator killed, as for memory, would otherwise run first for ever. */
    if (strcmp(record->conditions[HT_IS_PROGRESSING].reason, running) != 0)
        return;
    if (record->failures + 1 < DEATHS_BEFORE_PAUSE) {
        record->failures++;
        ht_record_wait(record, "Interrupted", "the operator ended during its job", now_s);
        return;
    }
    ht_error err;
    ht_error_set(&err, HT_EINTERNAL, "check the operator's memory limit, or lower trial-rows",
                 "the operator ended during this job");
    ht_record_fail(record, &err, first_pause_s, now_s);
}
