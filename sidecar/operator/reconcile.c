#include "operator/reconcile.h"

#include <string.h>

static const ht_request *request_for(const ht_world *world, const char *name) {
    const ht_request *request = ht_listing_find(world->configmap, name);
    return request ? request : ht_listing_find(world->properties, name);
}

static void take_requests(ht_records *records, const ht_listing *listing, const ht_world *world) {
    for (size_t i = 0; i < listing->count; i++) {
        const ht_request *request = &listing->items[i];
        if (request == request_for(world, request->name))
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

static bool is_due(const ht_record *record, const ht_request *request, const ht_world *world) {
    if (!request || request->fault)
        return false;
    if (record->state == HT_FAILED)
        return record->retry_s <= world->due_by_s;
    return record->state == HT_PENDING || record->state == HT_TUNING;
}

/* Those that have failed go last, so that they hold up no other. */
static bool goes_before(const ht_record *a, const ht_record *b) {
    return a->failures != b->failures ? a->failures < b->failures : a->asked_s < b->asked_s;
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
    else
        ht_record_wait(record, "Queued", "waiting for another job to end", world->now_s);
}

ht_decision ht_reconcile(ht_records *records, const ht_world *world) {
    ht_decision decision = {0};
    take_requests(records, world->configmap, world);
    take_requests(records, world->properties, world);
    for (size_t i = 0; i < records->count; i++)
        if (!request_for(world, records->items[i].name))
            judge_absence(&records->items[i], world, &decision);

    ht_record *active = world->running ? ht_records_find(records, world->running) : NULL;
    if (world->running && !job_is_wanted(active, world)) {
        decision.cancel = true;
        active = NULL;
    }
    bool may_start = !world->running && world->window_open && world->properties->ok;
    for (size_t i = 0; may_start && i < records->count; i++) {
        ht_record *record = &records->items[i];
        const ht_request *request = request_for(world, record->name);
        if (is_due(record, request, world) && (!active || goes_before(record, active))) {
            active = record;
            decision.start = request;
        }
    }
    if (decision.start)
        ht_record_start(active, world->now_s);
    for (size_t i = 0; i < records->count; i++) {
        ht_record *record = &records->items[i];
        if (record != active &&
            (record->state == HT_TUNING || is_due(record, request_for(world, record->name), world)))
            explain_wait(record, world);
    }
    return decision;
}
