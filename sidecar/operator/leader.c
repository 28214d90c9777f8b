#include "operator/leader.h"

#include <math.h>
#include <string.h>

#include "common/log.h"
#include "operator/judge.h"
#include "operator/reconcile.h"

#define PASS_EVERY_S 1.0 /* for what only the time changes: retries, audits and the window */
#define LONGEST_SYNC_PAUSE_S 10.0
#define LAST_SYNC_S 3.0

ht_leader ht_leader_make(const ht_context *context, ht_lease *lease) {
    return (ht_leader){
        .context = context,
        .publisher = {.context = context, .session = ht_http_session_new(), .lease = lease},
        .started_unix_s = ht_clock_unix_s()};
}

static double poll_interval_s(const ht_leader *leader) {
    return leader->context->options->operating.poll_interval_s;
}

static const ht_stop *while_leading(const ht_leader *leader) {
    return ht_lease_stop(leader->publisher.lease);
}

/* The record that the job works for; NULL once the job is no longer wanted. */
static ht_record *record_of_job(const ht_leader *leader) {
    const ht_worker *worker = leader->worker;
    if (!worker || atomic_load(&worker->stop.requested))
        return NULL;
    return ht_records_find(&leader->records, worker->name);
}

static void cancel_job(ht_leader *leader, const char *why) {
    ht_record *record = record_of_job(leader);
    if (record && record->conditions[HT_IS_PROGRESSING].status == HT_TRUE)
        ht_record_wait(record, "Interrupted", why, ht_clock_unix_s());
    if (leader->worker && !atomic_exchange(&leader->worker->stop.requested, true))
        ht_log(HT_LOG_INFO, "Cancelling the job of %s: %s", leader->worker->name, why);
}

static ht_job_ending conclude(const ht_leader *leader, ht_record *record) {
    const ht_worker *worker = leader->worker;
    if (!record || worker->code == HT_ECANCELLED ||
        ht_json_says(worker->result, "stopped", "interrupted")) {
        if (record)
            ht_record_wait(record, "Interrupted", "its job was cut short", ht_clock_unix_s());
        return HT_JOB_CANCELLED;
    }
    if (worker->code != HT_OK) {
        if (record->state == HT_FAILED) /* no Event tells of this one */
            ht_log(HT_LOG_WARNING, "Failed again: %s: %s", record->name, worker->error.message);
        ht_record_fail(record, &worker->error, poll_interval_s(leader), ht_clock_unix_s());
        return HT_JOB_FAILED;
    }
    ht_upkeep_measured(record, &worker->outset);
    ht_record_tuned(record, worker->result, poll_interval_s(leader), ht_clock_unix_s());
    if (record->state == HT_FAILED)
        return HT_JOB_FAILED;
    return record->state == HT_READY ? HT_JOB_READY : HT_JOB_INFEASIBLE;
}

static ht_audit_ending conclude_audit(const ht_leader *leader, ht_record *record) {
    const ht_worker *worker = leader->worker;
    double now_s = ht_clock_unix_s();
    if (!record || worker->code == HT_ECANCELLED) {
        if (record)
            ht_record_wait(record, "Interrupted", "its job was cut short", now_s);
        return HT_AUDIT_CANCELLED;
    }
    if (worker->code != HT_OK) {
        ht_log(HT_LOG_WARNING, "Audit failed: %s: %s", record->name, worker->error.message);
        ht_upkeep_audit_failed(record, &worker->error, poll_interval_s(leader), now_s);
        return HT_AUDIT_FAILED;
    }
    ht_upkeep_measured(record, &worker->outset);
    ht_upkeep_audited(record, worker->result, worker->outset.moved, worker->options, now_s);
    const cJSON *current = ht_json_get(worker->result, "current");
    const char *neighbours = ht_json_string(current, "neighbours", "");
    if (!ht_result_takes_ef(worker->result))
        ht_log(HT_LOG_INFO, "Audited: %s: its index has no ef, with the exact neighbours %s",
               record->name, neighbours);
    else if (ht_result_has_enough_ef(worker->result))
        ht_log(HT_LOG_INFO, "Audited: %s: ef %d, with the exact neighbours %s", record->name,
               record->values.ef, neighbours);
    else
        ht_log(HT_LOG_INFO, "Audited: %s: no ef is enough, with the exact neighbours %s",
               record->name, neighbours);
    return strcmp(neighbours, "reused") == 0 ? HT_AUDIT_REUSED : HT_AUDIT_READ;
}

static void collect_from_job(ht_leader *leader) {
    ht_worker *worker = leader->worker;
    if (!worker)
        return;
    bool done = atomic_load(&worker->done);
    ht_record *record = record_of_job(leader);
    cJSON *audit = atomic_exchange(&worker->audit, NULL);
    if (audit && record) {
        ht_upkeep_tuning_audited(record, audit, &worker->outset, worker->options,
                                 ht_clock_unix_s());
        leader->next_pass_s = 0;
    }
    cJSON_Delete(audit);
    if (!done)
        return;
    ht_metrics *metrics = leader->context->metrics;
    if (worker->audit_only)
        metrics->audits[conclude_audit(leader, record)]++;
    else
        metrics->jobs[conclude(leader, record)]++;
    metrics->builds +=
        (unsigned long)fmax(ht_json_number(ht_json_get(worker->result, "cost"), "builds"), 0);
    metrics->job_running = 0;
    ht_worker_free(worker);
    leader->worker = NULL;
    leader->next_pass_s = 0;
}

static void start_job(ht_leader *leader, const ht_request *request, bool audit_only) {
    const ht_context *context = leader->context;
    ht_record *record = ht_records_find(&leader->records, request->name);
    ht_options *options;
    ht_error err = {0};
    ht_code code = ht_request_options(request, context->options, &options, &err);
    if (code == HT_OK) {
        options->search.budget_s = ht_window_fit_budget(context->window, options->search.budget_s);
        code = ht_worker_start(record, audit_only, options, while_leading(leader), &leader->worker,
                               &err);
    }
    context->metrics->job_running = code == HT_OK;
    if (code != HT_OK)
        (audit_only ? ht_upkeep_audit_failed
                    : ht_record_fail)(record, &err, poll_interval_s(leader), ht_clock_unix_s());
}

static void note_sync(ht_leader *leader, ht_code code, const ht_error *err) {
    ht_metrics_note(leader->context->metrics, HT_TROUBLE_PUBLISH, code, err);
    double now_s = ht_clock_s();
    if (leader->sync_error.code == HT_OK)
        leader->sync_failing_since_s = now_s;
    leader->sync_error = code == HT_OK ? (ht_error){0} : *err;
    double pause_s = fmin(1 + now_s - leader->sync_failing_since_s, LONGEST_SYNC_PAUSE_S);
    leader->next_sync_s = now_s + (code == HT_OK ? poll_interval_s(leader) : pause_s);
}

static void load(ht_leader *leader) {
    if (ht_clock_s() < leader->next_sync_s)
        return;
    ht_error err = {0};
    ht_code code =
        ht_publisher_load(&leader->publisher, &leader->records, while_leading(leader), &err);
    note_sync(leader, code, &err);
    leader->loaded = code == HT_OK;
    if (leader->loaded)
        leader->next_sync_s = 0;
    for (size_t i = 0; i < leader->records.count; i++) {
        ht_record_inherit(&leader->records.items[i], poll_interval_s(leader), ht_clock_unix_s());
        ht_upkeep_inherit(&leader->records.items[i], poll_interval_s(leader), ht_clock_unix_s());
    }
}

/* Also now and then without a change, to repair what someone edited or deleted. */
static void publish(ht_leader *leader) {
    bool at_once = leader->sync_error.code == HT_OK && ht_records_changed(&leader->records);
    if (!at_once && ht_clock_s() < leader->next_sync_s)
        return;
    ht_error err = {0};
    ht_code code =
        ht_publisher_sync(&leader->publisher, &leader->records, while_leading(leader), &err);
    note_sync(leader, code, &err);
    ht_metrics_show_records(leader->context->metrics, &leader->records);
}

static ht_decision decide(ht_leader *leader) {
    const ht_worker *worker = leader->worker;
    double now_s = ht_clock_unix_s();
    ht_world world = {
        .configmap = &leader->configmap,
        .properties = &leader->properties,
        .now_s = now_s,
        .due_by_s = leader->context->options->operating.once ? leader->started_unix_s : now_s,
        .audit_interval_s = leader->context->options->operating.audit_interval_s,
        .window_open = ht_window_is_open(leader->context->window, now_s),
        .running = worker ? worker->name : NULL,
        .running_hash = worker ? worker->hash : (ht_digest){""},
        .stopping = worker && atomic_load(&worker->stop.requested),
    };
    ht_decision decision = ht_reconcile(&leader->records, &world);
    if (decision.cancel)
        cancel_job(leader, world.window_open ? "its request has changed" : "the window has closed");
    if (decision.rescan)
        ht_discovery_rescan(leader->discovery, leader->configmap.as_of_s);
    ht_lookout_send(leader->lookout, &leader->records, &world);
    return decision;
}

static void lead(ht_leader *leader) {
    if (!leader->loaded)
        load(leader);
    if (ht_discovery_take(leader->discovery, &leader->configmap, &leader->properties))
        leader->next_pass_s = 0;
    if (!leader->loaded)
        return;
    if (ht_lookout_collect(leader->lookout, &leader->records))
        leader->next_pass_s = 0;
    /* Until the ConfigMap is read, a property might be taken for a request that it overrides. */
    bool passing =
        leader->configmap.tried && leader->properties.tried && ht_clock_s() >= leader->next_pass_s;
    ht_decision decision = passing ? decide(leader) : (ht_decision){0};
    publish(leader); /* first, so that a job that kills us is on record */
    if (decision.start)
        start_job(leader, decision.start, decision.audit);
    if (passing) {
        leader->next_pass_s = ht_clock_s() + PASS_EVERY_S;
        leader->idle = !leader->worker && !decision.start && !decision.rescan &&
                       !ht_lookout_is_out(leader->lookout) && leader->sync_error.code == HT_OK;
    }
}

static void lay_down(ht_leader *leader) {
    ht_discovery_end(leader->discovery);
    leader->discovery = NULL;
    ht_lookout_free(leader->lookout);
    leader->lookout = NULL;
    ht_listing_free(&leader->configmap);
    ht_listing_free(&leader->properties);
    leader->idle = false;
    ht_metrics *metrics = leader->context->metrics;
    metrics->leader = metrics->configmap_bytes = metrics->truncated = metrics->unpublished = 0;
    ht_metrics_show_records(metrics, &(ht_records){0});
}

/* If nobody led in between, the records still hold, with whatever could not be published. */
static ht_code take_up(ht_leader *leader, unsigned tenure, ht_error *err) {
    ht_log(HT_LOG_INFO, "Leading as %s", leader->context->identity);
    if (tenure != leader->tenure) {
        ht_records_free(&leader->records);
        leader->loaded = false;
    }
    leader->tenure = tenure;
    leader->publisher.version[0] = '\0';
    leader->next_sync_s = 0;
    leader->context->metrics->leader = 1;
    leader->lookout = ht_lookout_new(leader->context);
    return ht_discovery_start(leader->context, &leader->discovery, err);
}

ht_code ht_leader_turn(ht_leader *leader, ht_error *err) {
    collect_from_job(leader);
    ht_lease_view lease = ht_lease_look(leader->publisher.lease);
    if (leader->discovery && (!lease.held || lease.tenure != leader->tenure)) {
        ht_log(HT_LOG_WARNING, "Lost the Lease; standing by");
        cancel_job(leader, "the Lease was lost");
        lay_down(leader);
    }
    if (!lease.held)
        return HT_OK;
    if (!leader->discovery)
        HT_TRY(take_up(leader, lease.tenure, err));
    lead(leader);
    return HT_OK;
}

bool ht_leader_end(ht_leader *leader, double deadline_s) {
    collect_from_job(leader);
    cancel_job(leader, "the operator is stopping");
    ht_lease_view lease = ht_lease_look(leader->publisher.lease);
    if (leader->discovery && lease.tenure == leader->tenure &&
        ht_records_changed(&leader->records)) {
        ht_error err = {0};
        ht_stop limit = {.deadline_s = ht_clock_s() + LAST_SYNC_S};
        note_sync(leader, ht_publisher_sync(&leader->publisher, &leader->records, &limit, &err),
                  &err);
    }
    lay_down(leader);
    ht_records_free(&leader->records);
    ht_http_session_free(leader->publisher.session);
    leader->publisher.session = NULL;
    ht_stop limit = {.deadline_s = deadline_s};
    while (leader->worker && ht_sleep(0.05, &limit, NULL) == HT_OK)
        collect_from_job(leader);
    return !leader->worker;
}
