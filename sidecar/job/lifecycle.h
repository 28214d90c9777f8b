/* What every job does first and last: it gets an id, and is stored in the history. */
#ifndef HT_JOB_LIFECYCLE_H
#define HT_JOB_LIFECYCLE_H

#include "job/journal.h"

typedef struct {
    const ht_options *options;
    ht_run run;
    ht_audit_setup audit_setup;
    ht_journal *journal; /* NULL if the run is not stored */
} ht_job;

/* `command` is static. ht_job_end follows whatever the outcome, with either the result or, if that
 * is NULL, the error. It adds to the result what came of storing it. */
ht_code ht_job_begin(ht_job *job, const char *command, const ht_options *options,
                     const ht_job_hooks *hooks, ht_error *err);
void ht_job_end(ht_job *job, cJSON *result, const ht_error *err);

#endif
