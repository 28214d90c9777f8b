#include "operator/status/reconcile.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "operator/status/reaudit.h"

/* Collections that never stop changing would otherwise keep every tuning job waiting. */
#define PRIORITY_EVERY_S 600.0
#define DAY_S 86400

static const ht_error no_answer = {
    HT_EUNAVAILABLE, "Milvus does not describe its collection in time", "see Milvus's log"};

/* Seconds since midnight of the HH:MM at `text`, or -1. */
static int time_of_day(const char *text) {
    for (int i = 0; i < 5; i++)
        if (i == 2 ? text[i] != ':' : !isdigit((unsigned char)text[i]))
            return -1;
    int hours = (text[0] - '0') * 10 + text[1] - '0';
    int minutes = (text[3] - '0') * 10 + text[4] - '0';
    int seconds = (hours * 60 + minutes) * 60;
    return minutes < 60 && seconds <= DAY_S ? seconds : -1;
}

ht_code ht_window_parse(const char *text, ht_window *out, ht_error *err) {
    *out = (ht_window){0};
    if (!text)
        return HT_OK;
    bool shaped = strlen(text) == strlen("HH:MM-HH:MM") && text[5] == '-';
    int opens_s = shaped ? time_of_day(text) : -1, closes_s = shaped ? time_of_day(text + 6) : -1;
    if (opens_s < 0 || opens_s == DAY_S || closes_s < 0 || opens_s == closes_s)
        return ht_fail(err, HT_EINPUT, "write two different times in UTC, like 22:00-05:30",
                       "--window: \"%s\" is not HH:MM-HH:MM", text);
    *out = (ht_window){opens_s, (closes_s - opens_s + DAY_S) % DAY_S};
    return HT_OK;
}

bool ht_window_is_open(ht_window window, double unix_s) {
    return window.length_s == 0 || fmod(unix_s + DAY_S - window.opens_s, DAY_S) < window.length_s;
}

double ht_window_fit_budget(ht_window window, double budget_s) {
    return window.length_s ? fmin(budget_s, 0.9 * window.length_s) : budget_s;
}

const ht_request *ht_observed_request(const ht_observed *observed, const char *name) {
    const ht_request *request = ht_listing_find(observed->configmap, name);
    return request ? request : ht_listing_find(observed->properties, name);
}

bool ht_observed_is_unresponsive(const ht_observed *observed, const char *name) {
    const ht_request *request = ht_observed_request(observed, name);
    return ht_listing_is_unresponsive(observed->properties,
                                      request && request->collection ? request->collection : name);
}

static void take_requests(ht_records *records, const ht_listing *listing,
                          const ht_observed *observed) {
    for (size_t i = 0; i < listing->count; i++) {
        const ht_request *request = &listing->items[i];
        if (request == ht_observed_request(observed, request->name))
            ht_record_ask(ht_records_obtain(records, request->name), request, observed->now_s);
    }
}

/* For a record whose request is in neither listing. */
static void withdraw_if_gone(ht_record *record, const ht_observed *observed,
                             ht_decision *decision) {
    ht_coverage coverage = ht_listing_covers(observed->properties, record->name);
    /* A collection that we may not read can hide only a request that came from its properties. */
    bool hidden = coverage == HT_PLACE_UNREAD ||
                  (coverage == HT_PLACE_DENIED && record->origin == HT_FROM_PROPERTY);
    if (record->withdrawn || !observed->configmap->ok || hidden)
        return;
    if (observed->properties->as_of_s <
        observed->configmap->as_of_s) /* the request may have moved */
        decision->rescan = true;
    else
        record->withdrawn = record->changed = true;
}

/* In the order in which they are served. */
typedef enum { AUDIT_AFTER_MOVE, TUNING, ROUTINE_AUDIT, NO_JOB } job_class;

static job_class job_due(const ht_record *record, const ht_observed *observed) {
    const ht_request *request = ht_observed_request(observed, record->name);
    if (!request || record->phase == HT_PHASE_INVALID)
        return NO_JOB;
    ht_audit_due audit = ht_reaudit_due(record, observed->audit_interval_s, observed->due_by_s);
    bool rested = observed->now_s - record->drift.audited_s > PRIORITY_EVERY_S;
    if (audit == HT_AUDIT_AFTER_MOVE && rested)
        return AUDIT_AFTER_MOVE;
    if (ht_record_is_tuned(record))
        return audit == HT_AUDIT_NOT_DUE ? NO_JOB : ROUTINE_AUDIT;
    bool tuning =
        ht_record_state(record) != HT_FAILED || record->backoff.retry_s <= observed->due_by_s;
    /* After a failure, audits and tuning jobs take turns, so that neither starves the other. */
    if (audit != HT_AUDIT_NOT_DUE && !(tuning && record->drift.last_job_was_audit))
        return ROUTINE_AUDIT;
    return tuning ? TUNING : NO_JOB;
}

static int failures_of(const ht_record *record, job_class job) {
    return job == TUNING ? record->backoff.failures : ht_reaudit_backoff(record)->failures;
}

/* Jobs that have failed go last, so that they delay no other job. */
static bool goes_before(const ht_record *a, const ht_record *b, const ht_observed *observed) {
    job_class first = job_due(a, observed), second = job_due(b, observed);
    if (failures_of(a, first) != failures_of(b, second))
        return failures_of(a, first) < failures_of(b, second);
    if (first != second)
        return first < second;
    return first == TUNING ? a->asked_s < b->asked_s : a->drift.audited_s < b->drift.audited_s;
}

static bool job_is_wanted(const ht_record *record, const ht_observed *observed) {
    return record && !record->withdrawn && observed->window_open && !observed->stopping &&
           strcmp(record->hash.text, observed->running_hash.text) == 0;
}

static void explain_wait(ht_record *record, const ht_observed *observed) {
    if (!observed->window_open)
        ht_record_wait(record, "OutsideWindow", "waiting for the daily window", observed->now_s);
    else if (!observed->properties->ok)
        ht_record_wait(record, "MilvusUnavailable",
                       "waiting for Milvus; the operator's log has the cause", observed->now_s);
    else if (ht_observed_is_unresponsive(observed, record->name))
        ht_record_wait(record, "MilvusUnavailable", no_answer.message, observed->now_s);
    else
        ht_record_wait(record, "Queued", "waiting for another job to end", observed->now_s);
}

/* For each record whose job neither runs nor starts. */
static void explain_idle(ht_record *record, const ht_observed *observed) {
    bool unresponsive = ht_observed_is_unresponsive(observed, record->name);
    if (unresponsive && ht_reaudit_applies(record))
        ht_reaudit_poll_failed(record, &no_answer, observed->now_s);
    bool failed = record->backoff.failures > 0;
    if (record->phase == HT_PHASE_TUNING || (unresponsive && record->phase == HT_PHASE_PENDING) ||
        job_due(record, observed) != NO_JOB)
        explain_wait(record, observed);
    else if (failed ? ht_record_state(record) == HT_FAILED : ht_record_is_tuned(record))
        ht_record_rest(record, observed->now_s); /* a job may have ceased to be due */
}

ht_decision ht_reconcile(ht_records *records, const ht_observed *observed) {
    ht_decision decision = {0};
    take_requests(records, observed->configmap, observed);
    take_requests(records, observed->properties, observed);
    for (size_t i = 0; i < records->count; i++)
        if (!ht_observed_request(observed, records->items[i].name))
            withdraw_if_gone(&records->items[i], observed, &decision);

    ht_record *active = observed->running ? ht_records_find(records, observed->running) : NULL;
    if (observed->running && !job_is_wanted(active, observed)) {
        decision.cancel = true;
        active = NULL;
    }
    bool may_start = !observed->running && observed->window_open && observed->properties->ok;
    for (size_t i = 0; may_start && i < records->count; i++) {
        ht_record *record = &records->items[i];
        if (job_due(record, observed) != NO_JOB &&
            !ht_observed_is_unresponsive(observed, record->name) &&
            (!active || goes_before(record, active, observed))) {
            active = record;
            decision.start = ht_observed_request(observed, record->name);
        }
    }
    if (decision.start) {
        decision.job = job_due(active, observed) == TUNING ? HT_TUNING_JOB : HT_AUDIT_JOB;
        ht_record_start(active, decision.job, observed->now_s);
    }
    for (size_t i = 0; i < records->count; i++) {
        if (&records->items[i] != active)
            explain_idle(&records->items[i], observed);
        ht_reaudit_update_staleness(&records->items[i], observed->audit_interval_s,
                                    observed->now_s);
    }
    return decision;
}
