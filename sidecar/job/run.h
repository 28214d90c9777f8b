/* What the steps of one job share. */
#ifndef HT_JOB_RUN_H
#define HT_JOB_RUN_H

#include "common/notices.h"
#include "engine/prober.h"
#include "job/job.h"

typedef struct ht_journal ht_journal;

typedef struct {
    const ht_options *options;
    const ht_job_hooks *hooks;
    const ht_stop *stop;
    const char *command;
    char id[17];
    double started_s, started_unix_s;
    int builds, probes, pruned;
    ht_notices notices;
    ht_journal *journal; /* NULL if the run is not stored */
} ht_run;

/* `command` is static. ht_run_end follows whatever the outcome, with either the result or, if that
 * is NULL, the error. Both store the run, and ht_run_end adds to the result what came of that. */
ht_code ht_run_begin(ht_run *run, const char *command, const ht_options *options,
                     const ht_job_hooks *hooks, ht_error *err);
void ht_run_end(ht_run *run, cJSON *result, const ht_error *err);

void ht_run_step(const ht_run *run, double done, const char *format, ...) HT_FORMAT(3, 4);
/* Stops with the job, and at the end of its budget. */
ht_stop ht_run_budget(const ht_run *run);
ht_serving ht_run_serving(const ht_run *run);

#endif
