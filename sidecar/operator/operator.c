/* The main thread. While it holds the Lease, each tick collects what the other threads have found,
 * reconciles, publishes, and starts a job. It alone touches the records. */
#include "operator/operator.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "common/log.h"
#include "common/memory.h"
#include "common/random.h"
#include "milvus_client/uri.h"
#include "operator/discovery.h"
#include "operator/drift_poller.h"
#include "operator/http/server.h"
#include "operator/publisher.h"
#include "operator/worker.h"

#define PASS_EVERY_S 1.0 /* retries, audits and the window fall due with time alone */
#define LONGEST_SYNC_PAUSE_S 10.0
#define LAST_SYNC_S 3.0
#define TICK_NS 200000000L
#define END_WITHIN_S 24 /* with the Lease's release, inside a Pod's default 30 s of grace */

typedef struct {
    const ht_context *context;
    const ht_operator_options *operating;
    ht_publisher publisher;
    ht_discovery *discovery; /* NULL while we do not lead */
    ht_drift_poller *poller; /* likewise */
    ht_worker *worker;       /* NULL between jobs; a cancelled one may outlast the leadership */
    ht_listing configmap, properties;
    ht_records records;
    unsigned term;
    bool loaded;

    double started_unix_s;
    double next_pass_s, next_sync_s, sync_failing_since_s; /* on ht_clock_s */
    ht_error sync_error; /* its code is HT_OK if the last reading or writing went well */
    bool idle;           /* the last pass left nothing to start, await or publish */
} main_loop;

static const ht_stop *while_leading(const main_loop *loop) {
    return ht_lease_stop(loop->publisher.lease);
}

/* The record that the job works for; NULL once the job is no longer wanted. */
static ht_record *record_of_job(const main_loop *loop) {
    const ht_worker *worker = loop->worker;
    if (!worker || atomic_load(&worker->stop.requested))
        return NULL;
    return ht_records_find(&loop->records, worker->name);
}

static void cancel_job(main_loop *loop, const char *why) {
    ht_record *record = record_of_job(loop);
    if (record && ht_phases[record->phase].job != HT_NO_JOB)
        ht_record_wait(record, "Interrupted", why, ht_clock_unix_s());
    if (loop->worker && !atomic_exchange(&loop->worker->stop.requested, true))
        ht_log(HT_LOG_INFO, "Cancelling the job of %s: %s", loop->worker->name, why);
}

static void log_audit(const ht_record *record, const ht_summary_current *current) {
    const char *neighbours = current->neighbours_reused ? "reused" : "read";
    if (current->takes_ef && current->reachable)
        ht_log(HT_LOG_INFO, "Audited: %s: ef %d, with the exact neighbours %s", record->name,
               record->values.ef, neighbours);
    else
        ht_log(HT_LOG_INFO, "Audited: %s: %s, with the exact neighbours %s", record->name,
               current->takes_ef ? "no ef is enough" : "its index has no ef", neighbours);
}

/* Hands the end of the job to its record, which is NULL if the job was cancelled. */
static ht_job_outcome finish_job(const main_loop *loop, ht_record *record,
                                 const ht_summary *result) {
    const ht_worker *worker = loop->worker;
    bool audit = worker->job == HT_AUDIT_JOB;
    double now_s = ht_clock_unix_s();
    if (!record || worker->code == HT_ECANCELLED || result->interrupted) {
        if (record)
            ht_record_wait(record, "Interrupted", "its job was cut short", now_s);
        return audit ? HT_AUDIT_CANCELLED : HT_TUNING_CANCELLED;
    }
    if (worker->code != HT_OK) {
        if (record->phase != HT_PHASE_TUNING) /* the state stays, so there may be no Event */
            ht_log(HT_LOG_WARNING, "%s: %s: %s", audit ? "Audit failed" : "Failed again",
                   record->name, worker->error.message);
        ht_record_fail(record, &worker->error, loop->operating->poll_interval_s, now_s);
        return audit ? HT_AUDIT_FAILED : HT_TUNING_FAILED;
    }
    if (audit) {
        ht_reaudit_finished(record, worker->result, &worker->snapshot, worker->options, now_s);
        log_audit(record, &result->current);
        return result->current.neighbours_reused ? HT_AUDIT_REUSED : HT_AUDIT_READ;
    }
    ht_reaudit_note_measurement(record, &worker->snapshot);
    ht_record_tuned(record, worker->result, loop->operating->poll_interval_s, now_s);
    if (!result->conclusive)
        return HT_TUNING_FAILED;
    return result->feasible ? HT_TUNING_READY : HT_TUNING_INFEASIBLE;
}

static void collect_from_job(main_loop *loop) {
    ht_worker *worker = loop->worker;
    if (!worker)
        return;
    bool done = atomic_load(&worker->done);
    ht_record *record = record_of_job(loop);
    cJSON *audit = atomic_exchange(&worker->audit, NULL);
    if (audit && record) {
        ht_reaudit_take_first_audit(record, audit, &worker->snapshot, worker->options,
                                    ht_clock_unix_s());
        loop->next_pass_s = 0;
    }
    cJSON_Delete(audit);
    if (!done)
        return;
    ht_metrics *metrics = loop->context->metrics;
    ht_summary result = ht_summarise(worker->result);
    metrics->jobs[finish_job(loop, record, &result)]++;
    metrics->builds += (unsigned long)fmax(result.builds, 0);
    metrics->job_running = 0;
    ht_worker_free(worker);
    loop->worker = NULL;
    loop->next_pass_s = 0;
}

static void start_job(main_loop *loop, const ht_request *request, ht_job_kind job) {
    const ht_context *context = loop->context;
    ht_record *record = ht_records_find(&loop->records, request->name);
    ht_options *options;
    ht_error err = {0};
    ht_code code = ht_request_options(request, context->options, &options, &err);
    if (code == HT_OK) {
        options->search.budget_s = ht_window_fit_budget(context->window, options->search.budget_s);
        code = ht_worker_start(record, job, options, while_leading(loop), &loop->worker, &err);
    }
    context->metrics->job_running = code == HT_OK;
    if (code != HT_OK)
        ht_record_fail(record, &err, loop->operating->poll_interval_s, ht_clock_unix_s());
}

static void note_sync(main_loop *loop, ht_code code, const ht_error *err) {
    ht_metrics_note(loop->context->metrics, HT_ERRORS_PUBLISH, code, err);
    double now_s = ht_clock_s();
    if (loop->sync_error.code == HT_OK)
        loop->sync_failing_since_s = now_s;
    loop->sync_error = code == HT_OK ? (ht_error){0} : *err;
    double pause_s = fmin(1 + now_s - loop->sync_failing_since_s, LONGEST_SYNC_PAUSE_S);
    loop->next_sync_s = now_s + (code == HT_OK ? loop->operating->poll_interval_s : pause_s);
}

static void load(main_loop *loop) {
    if (ht_clock_s() < loop->next_sync_s)
        return;
    ht_error err = {0};
    ht_code code = ht_publisher_load(&loop->publisher, &loop->records, while_leading(loop), &err);
    note_sync(loop, code, &err);
    loop->loaded = code == HT_OK;
    if (loop->loaded)
        loop->next_sync_s = 0;
    for (size_t i = 0; i < loop->records.count; i++)
        ht_record_inherit(&loop->records.items[i], loop->operating->poll_interval_s,
                          ht_clock_unix_s());
}

/* Also runs every poll-interval without a change, to repair keys that someone edited. */
static void publish(main_loop *loop) {
    bool at_once = loop->sync_error.code == HT_OK && ht_records_changed(&loop->records);
    if (!at_once && ht_clock_s() < loop->next_sync_s)
        return;
    ht_error err = {0};
    ht_code code = ht_publisher_sync(&loop->publisher, &loop->records, while_leading(loop), &err);
    note_sync(loop, code, &err);
    ht_metrics_set_records(loop->context->metrics, &loop->records);
}

static ht_decision decide(main_loop *loop) {
    const ht_worker *worker = loop->worker;
    double now_s = ht_clock_unix_s();
    ht_observed observed = {
        .configmap = &loop->configmap,
        .properties = &loop->properties,
        .now_s = now_s,
        .due_by_s = loop->operating->once ? loop->started_unix_s : now_s,
        .audit_interval_s = loop->operating->audit_interval_s,
        .window_open = ht_window_is_open(loop->context->window, now_s),
        .running = worker ? worker->name : NULL,
        .running_hash = worker ? worker->hash : (ht_request_hash){""},
        .stopping = worker && atomic_load(&worker->stop.requested),
    };
    ht_decision decision = ht_reconcile(&loop->records, &observed);
    if (decision.cancel)
        cancel_job(loop,
                   observed.window_open ? "its request has changed" : "the window has closed");
    if (decision.rescan)
        ht_discovery_rescan(loop->discovery, loop->configmap.as_of_s);
    ht_drift_poller_start_round(loop->poller, &loop->records, &observed);
    return decision;
}

static void lead(main_loop *loop) {
    if (!loop->loaded)
        load(loop);
    if (ht_discovery_take(loop->discovery, &loop->configmap, &loop->properties))
        loop->next_pass_s = 0;
    if (!loop->loaded)
        return;
    if (ht_drift_poller_collect(loop->poller, &loop->records))
        loop->next_pass_s = 0;
    /* No pass before both have been read, since the ConfigMap's requests override properties. */
    bool passing =
        loop->configmap.tried && loop->properties.tried && ht_clock_s() >= loop->next_pass_s;
    ht_decision decision = passing ? decide(loop) : (ht_decision){0};
    publish(loop); /* before the job starts, in case the job gets the process killed */
    if (decision.start)
        start_job(loop, decision.start, decision.job);
    if (passing) {
        loop->next_pass_s = ht_clock_s() + PASS_EVERY_S;
        loop->idle = !loop->worker && !decision.start && !decision.rescan &&
                     !ht_drift_poller_is_busy(loop->poller) && loop->sync_error.code == HT_OK;
    }
}

static void step_down(main_loop *loop) {
    ht_discovery_end(loop->discovery);
    loop->discovery = NULL;
    ht_drift_poller_free(loop->poller);
    loop->poller = NULL;
    ht_listing_free(&loop->configmap);
    ht_listing_free(&loop->properties);
    loop->idle = false;
    ht_metrics *metrics = loop->context->metrics;
    metrics->leader = metrics->configmap_bytes = metrics->truncated = metrics->unpublished = 0;
    ht_metrics_set_records(metrics, &(ht_records){0});
}

/* If no other replica led in between, the records are kept, unpublished changes included. */
static ht_code become_leader(main_loop *loop, unsigned term, ht_error *err) {
    ht_log(HT_LOG_INFO, "Leading as %s", loop->context->identity);
    if (term != loop->term) {
        ht_records_free(&loop->records);
        loop->loaded = false;
    }
    loop->term = term;
    loop->publisher.version[0] = '\0';
    loop->next_sync_s = 0;
    loop->context->metrics->leader = 1;
    loop->poller = ht_drift_poller_new(loop->context);
    return ht_discovery_start(loop->context, &loop->discovery, err);
}

static ht_code tick(main_loop *loop, ht_error *err) {
    collect_from_job(loop);
    ht_lease_status lease = ht_lease_get_status(loop->publisher.lease);
    if (loop->discovery && (!lease.held || lease.term != loop->term)) {
        ht_log(HT_LOG_WARNING, "Lost the Lease; standing by");
        cancel_job(loop, "the Lease was lost");
        step_down(loop);
    }
    if (!lease.held)
        return HT_OK;
    if (!loop->discovery)
        HT_TRY(become_leader(loop, lease.term, err));
    lead(loop);
    return HT_OK;
}

/* Cancels the job, publishes that it waits, and frees everything. False if the job's thread is
 * still running at the deadline. */
static bool shut_down(main_loop *loop, double deadline_s) {
    collect_from_job(loop);
    cancel_job(loop, "the operator is stopping");
    ht_lease_status lease = ht_lease_get_status(loop->publisher.lease);
    if (loop->discovery && lease.term == loop->term && ht_records_changed(&loop->records)) {
        ht_error err = {0};
        ht_stop limit = {.deadline_s = ht_clock_s() + LAST_SYNC_S};
        note_sync(loop, ht_publisher_sync(&loop->publisher, &loop->records, &limit, &err), &err);
    }
    step_down(loop);
    ht_records_free(&loop->records);
    ht_http_session_free(loop->publisher.session);
    ht_stop limit = {.deadline_s = deadline_s};
    while (loop->worker && ht_sleep(0.05, &limit, NULL) == HT_OK)
        collect_from_job(loop);
    return !loop->worker;
}

static ht_code fail_with(const ht_error *cause, const char *doing, ht_error *err) {
    *err = *cause;
    return ht_wrap(err, "%s", doing);
}

/* Bad input is final at once; any other error is final after retry-for. */
static bool is_final(const ht_error *error, double failing_s, const ht_options *options) {
    return error->code != HT_OK && error->code != HT_ECANCELLED &&
           (error->code == HT_EINPUT || failing_s > options->servers.retry_for_s);
}

/* Under --once: sets *finished, or fails if the work cannot be finished. */
static ht_code check_once(const main_loop *loop, double leading_s, bool *finished, ht_error *err) {
    const ht_options *options = loop->context->options;
    ht_lease_status lease = ht_lease_get_status(loop->publisher.lease);
    if (!lease.held && lease.other_leader_alive)
        return ht_fail(err, HT_EUNAVAILABLE, "leave the requests to it, or stop it first",
                       "another operator holds the Lease %s", options->operating.lease);
    if (!lease.held && is_final(&lease.error, lease.failing_s, options))
        return fail_with(&lease.error, "taking the Lease", err);
    if (is_final(&loop->sync_error, ht_clock_s() - loop->sync_failing_since_s, options))
        return fail_with(&loop->sync_error, "publishing", err);
    if (!loop->configmap.tried && is_final(&loop->configmap.error, leading_s, options))
        return fail_with(&loop->configmap.error, "reading the requests", err);
    *finished = loop->idle;
    if (*finished && loop->properties.error.code != HT_OK)
        return fail_with(&loop->properties.error, "reading the collections", err);
    if (*finished && loop->publisher.unpublished > 0)
        return ht_fail(err, HT_EREFUSED, "withdraw requests, or remove keys of others",
                       "the ConfigMap %s is full", options->operating.recommendations_configmap);
    return HT_OK;
}

static ht_code serve(main_loop *loop, const ht_stop *stop, ht_error *err) {
    bool once = loop->operating->once, finished = false;
    double led_since_s = 0;
    while (!finished) {
        if (ht_stop_check(stop, err) != HT_OK)
            return once ? err->code : HT_OK;
        if (!loop->discovery)
            led_since_s = ht_clock_s();
        HT_TRY(tick(loop, err));
        if (once)
            HT_TRY(check_once(loop, ht_clock_s() - led_since_s, &finished, err));
        loop->context->metrics->heartbeat_s = (long)ht_clock_s();
        nanosleep(&(struct timespec){.tv_nsec = TICK_NS}, NULL);
    }
    return HT_OK;
}

static void note_lease(void *metrics, ht_code code, const ht_error *err) {
    ht_metrics_note(metrics, HT_ERRORS_LEASE, code, err);
}

static ht_code elect_and_serve(const ht_context *context, const ht_stop *stop, ht_error *err) {
    const ht_operator_options *operating = &context->options->operating;
    ht_lease_config config = {&context->kube,    operating->lease,
                              context->identity, operating->lease_duration_s,
                              note_lease,        context->metrics};
    ht_lease *lease = NULL;
    ht_log(HT_LOG_INFO, "hnswtune " HNSWTUNE_VERSION " is waiting for the Lease %s/%s",
           context->kube.namespace_name, operating->lease);
    HT_TRY(ht_lease_start(config, stop, &lease, err));
    main_loop loop = {
        .context = context,
        .operating = operating,
        .publisher = {.context = context, .session = ht_http_session_new(), .lease = lease},
        .started_unix_s = ht_clock_unix_s()};
    ht_code code = serve(&loop, stop, err);
    if (!shut_down(&loop, ht_clock_s() + END_WITHIN_S)) {
        /* Nothing can be freed under a thread that is stuck in a call. */
        ht_log(HT_LOG_ERROR, "The job did not end in time; the next leader drops its scratch data");
        _exit(1);
    }
    ht_lease_end(lease);
    ht_log(HT_LOG_INFO, "Stopped");
    return code;
}

static ht_code check_defaults(const ht_options *options, ht_error *err) {
    static const char *const of_one_run[] = {"queries", "data", "replay"};
    for (size_t i = 0; i < HT_COUNT(of_one_run); i++) {
        const char *given = ht_options_given(options, of_one_run[i]);
        if (given && *given)
            return ht_fail(err, HT_EINPUT, "a request can name a query-collection instead",
                           "--%s: one file cannot serve every request of an operator",
                           of_one_run[i]);
    }
    if (!ht_server_is_off(options->operating.listen_reports) &&
        ht_history_is_off(&options->history))
        return ht_fail(err, HT_EINPUT, "leave one of them out",
                       "--listen-reports serves the history, and --history none keeps none");
    ht_milvus_uri uri;
    HT_TRY(ht_milvus_parse_uri(options->servers.uri, &uri, err));
    ht_request plain = ht_request_make(HT_FROM_DATA, "default.any", "", options);
    ht_code code = plain.error ? HT_EINPUT : HT_OK;
    if (plain.error)
        *err = *plain.error;
    ht_request_free(&plain);
    return code;
}

static ht_code check_settings(const ht_operator_options *options, ht_error *err) {
    HT_TRY(ht_kube_check_name("requests-configmap", options->requests_configmap, err));
    HT_TRY(
        ht_kube_check_name("recommendations-configmap", options->recommendations_configmap, err));
    HT_TRY(ht_kube_check_name("lease", options->lease, err));
    if (strcmp(options->requests_configmap, options->recommendations_configmap) == 0)
        return ht_fail(err, HT_EINPUT, "give them different names",
                       "requests and recommendations cannot share a ConfigMap");
    if (options->lease_duration_s < 1 || options->lease_duration_s > 3600)
        return ht_fail(err, HT_EINPUT, "15s is usual", "--lease-duration: it is not from 1s to 1h");
    return HT_OK;
}

static void choose_identity(ht_context *context) {
    const char *given = context->options->operating.identity;
    char host[256] = "";
    if (given)
        ht_text_copy(context->identity, sizeof context->identity, given);
    else
        snprintf(context->identity, sizeof context->identity, "%.100s_%08x",
                 gethostname(host, sizeof host - 1) == 0 ? host : "hnswtune",
                 (unsigned)ht_random_unique());
    ht_text_make_printable(context->identity);
}

ht_code ht_operator_run(const ht_options *options, const ht_stop *stop, ht_error *err) {
    const ht_operator_options *operating = &options->operating;
    ht_metrics metrics;
    ht_context context = {.options = options, .metrics = &metrics};
    HT_TRY(check_defaults(options, err));
    HT_TRY(check_settings(operating, err));
    HT_TRY(ht_window_parse(operating->window, &context.window, err));
    choose_identity(&context);
    ht_log_configure(operating->log_format ? HT_LOG_JSON : HT_LOG_TEXT,
                     options->output.verbose ? HT_LOG_DEBUG : HT_LOG_INFO);

    ht_metrics_init(&metrics);
    ht_server *server = NULL, *report_server = NULL;
    ht_code code = ht_kube_open(operating, &context.kube, err);
    if (code == HT_OK)
        code = ht_server_start(options, &metrics, &server, err);
    if (code == HT_OK)
        code = ht_server_start(options, NULL, &report_server, err);
    if (code == HT_OK)
        code = elect_and_serve(&context, stop, err);
    ht_server_stop(report_server);
    ht_server_stop(server);
    ht_kube_free(&context.kube);
    ht_metrics_free(&metrics);
    return code;
}
