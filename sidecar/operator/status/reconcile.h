/* One pass of the operator: updates the records from the requests, and picks the next job. */
#ifndef HT_OPERATOR_STATUS_RECONCILE_H
#define HT_OPERATOR_STATUS_RECONCILE_H

#include "operator/request/listing.h"
#include "operator/status/record.h"

/* The time of day, in UTC, at which jobs may run. It may span midnight. {0} is always open. */
typedef struct {
    int opens_s, length_s;
} ht_window;

ht_code ht_window_parse(const char *text, ht_window *out, ht_error *err); /* NULL gives {0} */
bool ht_window_is_open(ht_window window, double unix_s);
/* Lowers a budget so that a job that starts as the window opens ends inside it. */
double ht_window_fit_budget(ht_window window, double budget_s);

/* What a pass sees of the outside. */
typedef struct {
    const ht_listing *configmap; /* after a failure, still with the requests last read */
    const ht_listing *properties;
    double now_s;    /* since 1970 */
    double due_by_s; /* a retry or an audit that is set for later is not due */
    double audit_interval_s;
    bool window_open;
    const char *running; /* the published name of the job that runs, or NULL */
    ht_request_hash running_hash;
    bool stopping; /* the running job has been cancelled, and is cleaning up */
} ht_observed;

const ht_request *ht_observed_request(const ht_observed *observed, const char *name); /* or NULL */
/* Whether Milvus did not describe the collection of that request in time. */
bool ht_observed_is_unresponsive(const ht_observed *observed, const char *name);

typedef struct {
    const ht_request *start; /* borrowed from a listing; NULL for none */
    ht_job_kind job;         /* to start for that request */
    bool cancel;             /* the running job */
    bool rescan;             /* a withdrawal awaits a newer reading of the properties */
} ht_decision;

/* The record of the job to start is moved to its running phase here. */
ht_decision ht_reconcile(ht_records *records, const ht_observed *observed);

#endif
