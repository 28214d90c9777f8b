/* What audit and tune share: run a job with its progress shown, and print its result. */
#ifndef HT_CLI_MEASURE_H
#define HT_CLI_MEASURE_H

#include "cli/command.h"
#include "job/job.h"

typedef ht_code ht_job_function(const ht_options *, const ht_job_hooks *, cJSON **, ht_error *);

ht_code ht_measure(ht_job_function *job, ht_invocation *call, int *status, ht_error *err);

#endif
