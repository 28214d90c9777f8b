#include "operator/reconcile.h"

#include <string.h>

#include "operator/upkeep.h"

/* Collections that never stop changing would otherwise keep every tuning job waiting. */
#define PRIORITY_EVERY_S 600.0

static const ht_error silence = {HT_EUNAVAILABLE, "Milvus does not describe its collection in time",
                                 "see Milvus's log"};

const ht_request *ht_world_request(const ht_world *world, const char *name) {
    const ht_request *request = ht_listing_find(world->configmap, name);
    return request ? request : ht_listing_find(world->properties, name);
}

bool ht_world_is_silent_on(const ht_world *world, const char *name) {
    return ht_listing_is_silent_on(world->properties, name, ht_world_request(world, name));
}

static void take_requests(ht_records *records, const ht_listing *listing, const ht_world *world) {
    for (size_t i = 0; i < listing->count; i++) {
        const ht_request *request = &listing->items[i];
        if (request == ht_world_request(world, request->name))
            ht_record_ask(ht_records_obtain(records, request->name), request, world->now_s);
    }
}

/* For a record whose request is in neither listing. */
static void judge_absence(ht_record *record, const ht_world *world, ht_decision *decision) {
    ht_coverage coverage = ht_listing_covers(world->properties, record->name);
    /* A place that we may not read hides a request only if we once saw one there. */
    bool hidden = coverage == HT_PLACE_UNREAD ||
                  (coverage == HT_PLACE_DENIED && record->origin == HT_FROM_PROPERTY);
    if (record->withdrawn || !world->configmap->ok || hidden)
        return;
    if (world->properties->as_of_s < world->configmap->as_of_s) /* it may have moved there */
        decision->rescan = true;
    else
        record->withdrawn = record->changed = true;
}

/* In the order in which they are served. */
typedef enum { AUDIT_AFTER_MOVE, TUNING, ROUTINE_AUDIT, NO_JOB } job_kind;

static job_kind job_due(const ht_record *record, const ht_world *world) {
    const ht_request *request = ht_world_request(world, record->name);
    if (!request || request->fault)
        return NO_JOB;
    ht_audit_due audit = ht_upkeep_audit_due(record, world->audit_interval_s, world->due_by_s);
    bool rested = world->now_s - record->watched.audited_s > PRIORITY_EVERY_S;
    if (audit == HT_AUDIT_AFTER_MOVE && rested)
        return AUDIT_AFTER_MOVE;
    if (ht_upkeep_is_settled(record))
        return audit == HT_AUDIT_NOT_DUE ? NO_JOB : ROUTINE_AUDIT;
    bool tuning = record->state != HT_FAILED || record->retry_s <= world->due_by_s;
    /* After a failure the two take turns, so that neither can keep the other from running. */
    if (audit != HT_AUDIT_NOT_DUE && !(tuning && record->watched.audited_last))
        return ROUTINE_AUDIT;
    return tuning ? TUNING : NO_JOB;
}

static int failures_of(const ht_record *record, job_kind job) {
    return job == TUNING ? record->failures : ht_upkeep_audit_failures(record);
}

/* Those that have failed go last, so that they hold up no other. */
static bool goes_before(const ht_record *a, const ht_record *b, const ht_world *world) {
    job_kind first = job_due(a, world), second = job_due(b, world);
    if (failures_of(a, first) != failures_of(b, second))
        return failures_of(a, first) < failures_of(b, second);
    if (first != second)
        return first < second;
    return first == TUNING ? a->asked_s < b->asked_s : a->watched.audited_s < b->watched.audited_s;
}

static bool job_is_wanted(const ht_record *record, const ht_world *world) {
    return record && !record->withdrawn && world->window_open && !world->stopping &&
           strcmp(record->hash.text, world->running_hash.text) == 0;
}

static void explain_wait(ht_record *record, const ht_world *world) {
    if (!world->window_open)
        ht_record_wait(record, "OutsideWindow", "waiting for the daily window", world->now_s);
    else if (!world->properties->ok)
        ht_record_wait(record, "MilvusUnavailable",
                       "waiting for Milvus; the operator's log has the cause", world->now_s);
    else if (ht_world_is_silent_on(world, record->name))
        ht_record_wait(record, "MilvusUnavailable", silence.message, world->now_s);
    else
        ht_record_wait(record, "Queued", "waiting for another job to end", world->now_s);
}

static void explain_rest(ht_record *record, const ht_world *world) {
    bool silent = ht_world_is_silent_on(world, record->name);
    if (silent && ht_upkeep_is_watched(record))
        ht_upkeep_cannot_see(record, &silence, world->now_s);
    if (record->state == HT_TUNING || (silent && record->state == HT_PENDING) ||
        job_due(record, world) != NO_JOB)
        explain_wait(record, world);
    else if (ht_upkeep_is_settled(record) && record->failures == 0)
        ht_record_finish(record, world->now_s); /* a signal may move back */
    else if (record->state == HT_FAILED && record->failures > 0)
        ht_record_await_retry(record, world->now_s); /* an audit may have run meanwhile */
}

/* True for an audit. */
static bool start(ht_record *record, const ht_world *world) {
    bool audit = job_due(record, world) != TUNING;
    record->watched.audited_last = audit;
    record->watched.jobs++;
    record->watched.had_its_turn = true;
    if (audit)
        ht_upkeep_start_audit(record, world->now_s);
    else
        ht_record_start(record, world->now_s);
    return audit;
}

ht_decision ht_reconcile(ht_records *records, const ht_world *world) {
    ht_decision decision = {0};
    take_requests(records, world->configmap, world);
    take_requests(records, world->properties, world);
    for (size_t i = 0; i < records->count; i++)
        if (!ht_world_request(world, records->items[i].name))
            judge_absence(&records->items[i], world, &decision);

    ht_record *active = world->running ? ht_records_find(records, world->running) : NULL;
    if (world->running && !job_is_wanted(active, world)) {
        decision.cancel = true;
        active = NULL;
    }
    bool may_start = !world->running && world->window_open && world->properties->ok;
    for (size_t i = 0; may_start && i < records->count; i++) {
        ht_record *record = &records->items[i];
        if (job_due(record, world) != NO_JOB && !ht_world_is_silent_on(world, record->name) &&
            (!active || goes_before(record, active, world))) {
            active = record;
            decision.start = ht_world_request(world, record->name);
        }
    }
    if (decision.start)
        decision.audit = start(active, world);
    for (size_t i = 0; i < records->count; i++) {
        if (&records->items[i] != active)
            explain_rest(&records->items[i], world);
        ht_upkeep_judge_staleness(&records->items[i], world->audit_interval_s, world->now_s);
    }
    return decision;
}
