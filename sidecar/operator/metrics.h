/* What /metrics and /healthz tell. Any thread may update it. */
#ifndef HT_OPERATOR_METRICS_H
#define HT_OPERATOR_METRICS_H

#include <pthread.h>

#include "operator/record.h"

typedef enum {
    HT_JOB_READY,
    HT_JOB_INFEASIBLE,
    HT_JOB_FAILED,
    HT_JOB_CANCELLED,
    HT_JOB_ENDINGS
} ht_job_ending;

typedef enum {
    HT_AUDIT_READ,
    HT_AUDIT_REUSED,
    HT_AUDIT_FAILED,
    HT_AUDIT_CANCELLED,
    HT_AUDIT_ENDINGS
} ht_audit_ending;

typedef enum {
    HT_TROUBLE_LEASE,
    HT_TROUBLE_REQUESTS,
    HT_TROUBLE_MILVUS,
    HT_TROUBLE_PUBLISH,
    HT_TROUBLE_EVENTS,
    HT_TROUBLE_SWEEP,
    HT_TROUBLE_SIGNALS,
    HT_TROUBLES
} ht_trouble;

typedef struct {
    atomic_ulong jobs[HT_JOB_ENDINGS], audits[HT_AUDIT_ENDINGS], errors[HT_TROUBLES], builds;
    atomic_ulong leader, job_running, configmap_bytes, truncated, unpublished;
    atomic_long turned_s; /* when the main loop last came round, on ht_clock_s */

    pthread_mutex_t lock; /* guards the rest */
    char *of_records;
    double logged_s[HT_TROUBLES]; /* 0 while all is well */
} ht_metrics;

void ht_metrics_init(ht_metrics *metrics);
void ht_metrics_free(ht_metrics *metrics);

/* Notes how an attempt went. A failure is counted, and logged at most once a minute; so is the
 * first success after one. Being cancelled is neither. */
void ht_metrics_note(ht_metrics *metrics, ht_trouble kind, ht_code code, const ht_error *err);

void ht_metrics_show_records(ht_metrics *metrics, const ht_records *records);
char *ht_metrics_print(ht_metrics *metrics); /* Prometheus's text format; the caller frees it */
bool ht_metrics_healthy(const ht_metrics *metrics);

#endif
