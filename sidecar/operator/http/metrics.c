#include "operator/http/metrics.h"

#include <math.h>
#include <stdlib.h>

#include "common/log.h"
#include "common/memory.h"

enum { LOG_EVERY_S = 60, STUCK_AFTER_S = 600 /* longer than any chain of time-outs */ };

static const char *const outcome_names[HT_JOB_OUTCOMES] = {
    "ready", "infeasible", "failed", "cancelled", "read", "reused", "failed", "cancelled"};
static const struct {
    const char *label, *doing;
} error_sources[HT_ERROR_SOURCES] = {
    {"lease", "Keeping the Lease"},    {"requests", "Reading the requests ConfigMap"},
    {"milvus", "Reading collections"}, {"publish", "Publishing"},
    {"events", "Sending Events"},      {"sweep", "Dropping old scratch data"},
    {"signals", "Reading signals"},
};

void ht_metrics_init(ht_metrics *metrics) {
    *metrics = (ht_metrics){.heartbeat_s = (long)ht_clock_s()};
    pthread_mutex_init(&metrics->lock, NULL);
    ht_metrics_set_records(metrics, &(ht_records){0});
}

void ht_metrics_free(ht_metrics *metrics) {
    pthread_mutex_destroy(&metrics->lock);
    free(metrics->request_series);
}

void ht_metrics_note(ht_metrics *metrics, ht_error_source kind, ht_code code, const ht_error *err) {
    if (code == HT_ECANCELLED)
        return;
    pthread_mutex_lock(&metrics->lock);
    double *logged_s = &metrics->logged_s[kind], now_s = ht_clock_s();
    if (code == HT_OK) {
        if (*logged_s > 0)
            ht_log(HT_LOG_INFO, "%s works again", error_sources[kind].doing);
        *logged_s = 0;
    } else {
        metrics->errors[kind]++;
        if (*logged_s == 0 || now_s - *logged_s >= LOG_EVERY_S) {
            ht_log(HT_LOG_WARNING, "%s failed: %s%s%s", error_sources[kind].doing, err->message,
                   *err->hint ? "; " : "", err->hint);
            *logged_s = now_s;
        }
    }
    pthread_mutex_unlock(&metrics->lock);
}

static void add_family(ht_text *out, const char *name, const char *type, const char *help) {
    ht_text_add(out, "# HELP hnswtune_%s %s\n# TYPE hnswtune_%s %s\n", name, help, name, type);
}

static double truth_of(const ht_condition *condition) {
    return condition->status == HT_UNKNOWN ? NAN : (double)(condition->status == HT_TRUE);
}

typedef struct {
    const char *name, *help;
    double value; /* NAN leaves the series out */
} gauge;

/* A `number` past the last gauge gives a NULL name. */
static gauge gauge_of(const ht_record *record, size_t number) {
    const ht_values *values = &record->values;
    const gauge all[] = {
        {"recall", "Recall of the index in service, at the request's ef or else the published one.",
         values->recall},
        {"recall_target", "The request's min-recall.", values->recall_target},
        {"ef", "The published ef.", values->ef ? (double)values->ef : NAN},
        {"request_failures", "Jobs of the request that failed in a row.", record->backoff.failures},
        {"stale", "1 while the published values may be out of date.",
         truth_of(&record->conditions[HT_IS_STALE])},
        {"provisional", "1 if no real queries stand behind the published values.",
         truth_of(&record->conditions[HT_IS_PROVISIONAL])},
        {"recommendation_outdated",
         "1 if the data has changed since the best index was looked for.",
         values->recommended.m ? (double)values->outdated : NAN},
        {"last_audit_timestamp_seconds", "When the index in service was last measured.",
         record->drift.audited_s > 0 ? record->drift.audited_s : NAN},
        {"prediction_error",
         "Recall of the recommended index once built, less the predicted recall.",
         values->prediction_error},
    };
    return number < HT_COUNT(all) ? all[number] : (gauge){0};
}

/* A published name is a ConfigMap key, so it holds nothing that a label must escape. */
void ht_metrics_set_records(ht_metrics *metrics, const ht_records *records) {
    ht_text out = {0};
    size_t counts[HT_STATES] = {0};
    add_family(&out, "request_state", "gauge", "1 for the state that the request is in.");
    for (size_t i = 0; i < records->count; i++) {
        const ht_record *record = &records->items[i];
        counts[ht_record_state(record)]++;
        ht_text_add(&out, "hnswtune_request_state{request=\"%s\",state=\"%s\"} 1\n", record->name,
                    ht_state_name(ht_record_state(record)));
    }
    add_family(&out, "requests", "gauge", "Requests in each state.");
    for (ht_state state = HT_PENDING; state < HT_STATES; state++)
        ht_text_add(&out, "hnswtune_requests{state=\"%s\"} %zu\n", ht_state_name(state),
                    counts[state]);
    gauge family;
    for (size_t number = 0; (family = gauge_of(&(ht_record){0}, number)).name; number++) {
        add_family(&out, family.name, "gauge", family.help);
        for (size_t i = 0; i < records->count; i++) {
            double value = gauge_of(&records->items[i], number).value;
            if (isfinite(value))
                ht_text_add(&out, "hnswtune_%s{request=\"%s\"} %.10g\n", family.name,
                            records->items[i].name, value);
        }
    }
    pthread_mutex_lock(&metrics->lock);
    free(metrics->request_series);
    metrics->request_series = ht_text_take(&out);
    pthread_mutex_unlock(&metrics->lock);
}

static void add_single(ht_text *out, const char *name, const char *type, unsigned long value,
                       const char *help) {
    add_family(out, name, type, help);
    ht_text_add(out, "hnswtune_%s %lu\n", name, value);
}

char *ht_metrics_print(ht_metrics *metrics) {
    ht_text out = {0};
    add_family(&out, "build_info", "gauge", "1, with the release as a label.");
    ht_text_add(&out, "hnswtune_build_info{version=\"" HNSWTUNE_VERSION "\"} 1\n");
    add_single(&out, "leader", "gauge", metrics->leader, "1 while this replica leads.");
    add_single(&out, "job_running", "gauge", metrics->job_running, "1 while a job runs.");
    add_single(&out, "builds_total", "counter", metrics->builds, "Trial indexes of ended jobs.");
    add_single(&out, "recommendations_bytes", "gauge", metrics->configmap_bytes,
               "Size of the recommendations ConfigMap, whose limit is 1 MiB.");
    add_single(&out, "truncated_requests", "gauge", metrics->truncated,
               "Requests whose JSON lacks its result for want of room.");
    add_single(&out, "unpublished_requests", "gauge", metrics->unpublished,
               "Requests whose keys are out of date for want of room.");
    add_family(&out, "jobs_total", "counter", "Tuning jobs that have ended.");
    for (size_t i = 0; i < HT_AUDIT_READ; i++)
        ht_text_add(&out, "hnswtune_jobs_total{outcome=\"%s\"} %lu\n", outcome_names[i],
                    atomic_load(&metrics->jobs[i]));
    add_family(&out, "audits_total", "counter", "Audits of answered requests that have ended.");
    for (size_t i = HT_AUDIT_READ; i < HT_JOB_OUTCOMES; i++)
        ht_text_add(&out, "hnswtune_audits_total{outcome=\"%s\"} %lu\n", outcome_names[i],
                    atomic_load(&metrics->jobs[i]));
    add_family(&out, "errors_total", "counter", "Failures outside jobs.");
    for (size_t i = 0; i < HT_ERROR_SOURCES; i++)
        ht_text_add(&out, "hnswtune_errors_total{source=\"%s\"} %lu\n", error_sources[i].label,
                    atomic_load(&metrics->errors[i]));
    pthread_mutex_lock(&metrics->lock);
    ht_text_add(&out, "%s", metrics->request_series);
    pthread_mutex_unlock(&metrics->lock);
    return ht_text_take(&out);
}

bool ht_metrics_healthy(const ht_metrics *metrics) {
    return ht_clock_s() - (double)metrics->heartbeat_s < STUCK_AFTER_S;
}
