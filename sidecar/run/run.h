/* What the steps of one job share. */
#ifndef HT_RUN_RUN_H
#define HT_RUN_RUN_H

#include "common/notices.h"
#include "engine/prober.h"
#include "options/groups.h"
#include "run/hooks.h"

/* Of the options it holds only those that a request may set. A step that needs addresses, files or
 * the history is given that group. */
typedef struct {
    const ht_target *target;
    const ht_workload_options *workload;
    const ht_search_options *search;
    const ht_job_hooks *hooks;
    const ht_stop *stop;
    const char *command;
    char id[17];
    double started_s, started_unix_s;
    int builds, probes, pruned;
    ht_notices notices;
} ht_run;

void ht_run_step(const ht_run *run, double done, const char *format, ...) HT_FORMAT(3, 4);
/* Stops with the job, and at the end of its budget. */
ht_stop ht_run_budget(const ht_run *run);
ht_serving ht_run_serving(const ht_run *run);

#endif
