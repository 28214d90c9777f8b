/* The figures behind /metrics and /healthz. Any thread may update them. */
#ifndef HT_OPERATOR_HTTP_METRICS_H
#define HT_OPERATOR_HTTP_METRICS_H

#include <pthread.h>

#include "operator/status/record.h"

typedef enum {
    HT_TUNING_READY,
    HT_TUNING_INFEASIBLE,
    HT_TUNING_FAILED,
    HT_TUNING_CANCELLED,
    HT_AUDIT_READ,
    HT_AUDIT_REUSED,
    HT_AUDIT_FAILED,
    HT_AUDIT_CANCELLED,
    HT_JOB_OUTCOMES
} ht_job_outcome;

typedef enum {
    HT_ERRORS_LEASE,
    HT_ERRORS_REQUESTS,
    HT_ERRORS_MILVUS,
    HT_ERRORS_PUBLISH,
    HT_ERRORS_EVENTS,
    HT_ERRORS_SWEEP,
    HT_ERRORS_SIGNALS,
    HT_ERROR_SOURCES
} ht_error_source;

typedef struct {
    atomic_ulong jobs[HT_JOB_OUTCOMES], errors[HT_ERROR_SOURCES], builds;
    atomic_ulong leader, job_running, configmap_bytes, truncated, unpublished;
    atomic_long heartbeat_s; /* when the main loop last came round, on ht_clock_s */

    pthread_mutex_t lock; /* guards the rest */
    char *request_series;
    double logged_s[HT_ERROR_SOURCES]; /* 0 while all is well */
} ht_metrics;

void ht_metrics_init(ht_metrics *metrics);
void ht_metrics_free(ht_metrics *metrics);

/* Counts a failure, and logs it at most once a minute. The first success after one is logged too.
 * HT_ECANCELLED is ignored. */
void ht_metrics_note(ht_metrics *metrics, ht_error_source kind, ht_code code, const ht_error *err);

void ht_metrics_set_records(ht_metrics *metrics, const ht_records *records);
char *ht_metrics_print(ht_metrics *metrics); /* Prometheus's text format; the caller frees it */
bool ht_metrics_healthy(const ht_metrics *metrics);

#endif
