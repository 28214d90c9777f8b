/* One job on a thread of its own. */
#ifndef HT_OPERATOR_WORKER_H
#define HT_OPERATOR_WORKER_H

#include <pthread.h>

#include "job/job.h"
#include "operator/status/reaudit.h"

/* A budget bounds only the search. An audit has none, and a request can make one last for days, so
 * any job fails this long after max-budget. */
#define HT_JOB_OVERTIME_S 3600.0

typedef struct {
    char *name; /* published */
    ht_request_hash hash;
    ht_job_kind job;
    ht_stop stop;           /* cancels the job */
    _Atomic(cJSON *) audit; /* a tuning job's first audit; taken with atomic_exchange */
    atomic_bool done;
    ht_signal_snapshot snapshot; /* readable once `audit` or `done` is set */

    /* Readable once `done` is set. */
    ht_code code;
    ht_error error;
    cJSON *result;

    /* Copied from the record; the first two only if they belong to the same request. */
    ht_signals signals;
    cJSON *last_result;
    int ef;

    ht_options *options;
    pthread_t thread;
} ht_worker;

/* Takes over `options`, also when it fails. */
ht_code ht_worker_start(const ht_record *record, ht_job_kind job, ht_options *options,
                        const ht_stop *parent, ht_worker **out, ht_error *err);
/* Joins the thread, and gives the job's memory back to the system. */
void ht_worker_free(ht_worker *worker);

#endif
