/* One job on a thread of its own. */
#ifndef HT_OPERATOR_WORKER_H
#define HT_OPERATOR_WORKER_H

#include <pthread.h>

#include "job/job.h"
#include "operator/upkeep.h"

/* A budget bounds only the search. An audit has none, and a request can make one last for days, so
 * any job fails this long after max-budget. */
#define HT_JOB_OVERTIME_S 3600.0

typedef struct {
    char *name; /* published */
    ht_digest hash;
    bool audit_only;
    ht_stop stop;           /* request it to cancel the job */
    _Atomic(cJSON *) audit; /* a tuning job's; whoever exchanges it for NULL owns it */
    atomic_bool done;
    ht_outset outset; /* to be read once there is an audit, or it is done */

    /* To be read once it is done. */
    ht_code code;
    ht_error error;
    cJSON *result;

    /* What the record held, if it had been measured. */
    ht_signals signals;
    cJSON *last_result;
    int ef;

    ht_options *options;
    pthread_t thread;
} ht_worker;

/* Takes over `options`, also when it fails. */
ht_code ht_worker_start(const ht_record *record, bool audit_only, ht_options *options,
                        const ht_stop *parent, ht_worker **out, ht_error *err);
/* Waits for its end, and gives the job's memory back to the system. Accepts NULL. */
void ht_worker_free(ht_worker *worker);

#endif
