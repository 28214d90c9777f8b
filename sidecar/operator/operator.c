#include "operator/operator.h"

#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "common/log.h"
#include "common/memory.h"
#include "common/random.h"
#include "milvus_client/uri.h"
#include "operator/leader.h"
#include "operator/names.h"
#include "operator/pages.h"

#define TURN_NS 200000000L
#define END_WITHIN_S 24 /* with the Lease's release, inside a Pod's default 30 s of grace */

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
    ht_code code = plain.fault ? HT_EINPUT : HT_OK;
    if (plain.fault)
        *err = *plain.fault;
    ht_request_free(&plain);
    return code;
}

static ht_code check_settings(const ht_operator_options *options, ht_error *err) {
    HT_TRY(ht_name_check_object("requests-configmap", options->requests_configmap, err));
    HT_TRY(
        ht_name_check_object("recommendations-configmap", options->recommendations_configmap, err));
    HT_TRY(ht_name_check_object("lease", options->lease, err));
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

static ht_code pass_on(const ht_error *cause, const char *doing, ht_error *err) {
    *err = *cause;
    return ht_wrap(err, "%s", doing);
}

/* Waiting mends a server that is away or busy, and little else. */
static bool is_hopeless(const ht_error *error, double failing_s, const ht_options *options) {
    return error->code != HT_OK && error->code != HT_ECANCELLED &&
           (error->code == HT_EINPUT || failing_s > options->servers.retry_for_s);
}

/* Under --once: sets *finished, or fails for what keeps it from finishing. */
static ht_code judge_once(const ht_leader *leader, double leading_s, bool *finished,
                          ht_error *err) {
    const ht_options *options = leader->context->options;
    ht_lease_view lease = ht_lease_look(leader->publisher.lease);
    if (!lease.held && lease.rival_lives)
        return ht_fail(err, HT_EUNAVAILABLE, "leave the requests to it, or stop it first",
                       "another operator holds the Lease %s", options->operating.lease);
    if (!lease.held && is_hopeless(&lease.error, lease.failing_s, options))
        return pass_on(&lease.error, "taking the Lease", err);
    if (is_hopeless(&leader->sync_error, ht_clock_s() - leader->sync_failing_since_s, options))
        return pass_on(&leader->sync_error, "publishing", err);
    if (!leader->configmap.tried && is_hopeless(&leader->configmap.error, leading_s, options))
        return pass_on(&leader->configmap.error, "reading the requests", err);
    *finished = leader->idle;
    if (*finished && leader->properties.error.code != HT_OK)
        return pass_on(&leader->properties.error, "reading the collections", err);
    if (*finished && leader->publisher.unpublished > 0)
        return ht_fail(err, HT_EREFUSED, "withdraw requests, or remove keys of others",
                       "the ConfigMap %s is full", options->operating.recommendations_configmap);
    return HT_OK;
}

static ht_code serve(ht_leader *leader, const ht_stop *stop, ht_error *err) {
    bool once = leader->context->options->operating.once, finished = false;
    double led_since_s = 0;
    while (!finished) {
        if (ht_stop_check(stop, err) != HT_OK)
            return once ? err->code : HT_OK;
        if (!leader->discovery)
            led_since_s = ht_clock_s();
        HT_TRY(ht_leader_turn(leader, err));
        if (once)
            HT_TRY(judge_once(leader, ht_clock_s() - led_since_s, &finished, err));
        leader->context->metrics->turned_s = (long)ht_clock_s();
        nanosleep(&(struct timespec){.tv_nsec = TURN_NS}, NULL);
    }
    return HT_OK;
}

static ht_code elect_and_serve(const ht_context *context, const ht_stop *stop, ht_error *err) {
    ht_lease *lease = NULL;
    ht_log(HT_LOG_INFO, "hnswtune " HNSWTUNE_VERSION " is waiting for the Lease %s/%s",
           context->kube.space, context->options->operating.lease);
    HT_TRY(ht_lease_start(context, stop, &lease, err));
    ht_leader leader = ht_leader_make(context, lease);
    ht_code code = serve(&leader, stop, err);
    if (!ht_leader_end(&leader, ht_clock_s() + END_WITHIN_S)) {
        /* Nothing can be freed under a thread that is stuck in a call. */
        ht_log(HT_LOG_ERROR, "The job did not end in time; the next leader drops its scratch data");
        _exit(1);
    }
    ht_lease_end(lease);
    ht_log(HT_LOG_INFO, "Stopped");
    return code;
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
    ht_metrics_show_records(&metrics, &(ht_records){0});
    ht_site monitoring = ht_pages_of_metrics(&context), reports = ht_pages_of_reports(&context);
    ht_server *server = NULL, *report_server = NULL;
    ht_code code = ht_kube_open(operating, &context.kube, err);
    if (code == HT_OK)
        code = ht_server_start(operating->listen, &monitoring, &server, err);
    if (code == HT_OK)
        code = ht_server_start(operating->listen_reports, &reports, &report_server, err);
    if (code == HT_OK)
        code = elect_and_serve(&context, stop, err);
    ht_server_stop(report_server);
    ht_server_stop(server);
    ht_kube_free(&context.kube);
    ht_metrics_free(&metrics);
    return code;
}
