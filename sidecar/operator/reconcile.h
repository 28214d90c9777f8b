/* The operator's decisions: from requests and records to what happens next. No I/O and no clock. */
#ifndef HT_OPERATOR_RECONCILE_H
#define HT_OPERATOR_RECONCILE_H

#include "operator/listing.h"
#include "operator/record.h"

typedef struct {
    const ht_listing *configmap; /* after a failure, still with the requests last read */
    const ht_listing *properties;
    double now_s;    /* since 1970 */
    double due_by_s; /* a retry or an audit that is set for later is not due */
    double audit_interval_s;
    bool window_open;
    const char *running; /* the published name of the job that runs, or NULL */
    ht_digest running_hash;
    bool stopping; /* that job has been cancelled, and is cleaning up */
} ht_world;

const ht_request *ht_world_request(const ht_world *world, const char *name); /* or NULL */
/* Whether Milvus did not describe the collection of that request in time. */
bool ht_world_is_silent_on(const ht_world *world, const char *name);

typedef struct {
    const ht_request *start; /* borrowed from a listing; NULL for none */
    bool audit;              /* that job is only an audit */
    bool cancel;             /* the job that runs */
    bool rescan;             /* a withdrawal awaits a newer reading of the properties */
} ht_decision;

/* Brings the records up to date, including the start of the job that it decides on. */
ht_decision ht_reconcile(ht_records *records, const ht_world *world);

#endif
