/* One job on a thread of its own. */
#ifndef HT_OPERATOR_WORKER_H
#define HT_OPERATOR_WORKER_H

#include <pthread.h>

#include "job/job.h"
#include "operator/request.h"

typedef ht_code ht_worker_job(const ht_options *, const ht_job_hooks *, cJSON **, ht_error *);

typedef struct {
    char *name; /* published */
    ht_digest hash;
    ht_stop stop;           /* request it to cancel the job */
    _Atomic(cJSON *) audit; /* whoever exchanges it for NULL owns it */
    atomic_bool done;

    /* To be read once it is done. */
    ht_code code;
    ht_error error;
    cJSON *result;

    ht_worker_job *job;
    ht_options *options;
    pthread_t thread;
} ht_worker;

/* Takes over `options`, also when it fails. */
ht_code ht_worker_start(ht_worker_job *job, const ht_request *request, ht_options *options,
                        const ht_stop *parent, ht_worker **out, ht_error *err);
/* Waits for its end, and gives the job's memory back to the system. Accepts NULL. */
void ht_worker_free(ht_worker *worker);

#endif
