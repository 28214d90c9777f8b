/* The jobs that commands and the operator run. A result is the JSON of docs/results.md. */
#ifndef HT_JOB_JOB_H
#define HT_JOB_JOB_H

#include "common/clock.h"
#include "common/json.h"
#include "options/options.h"
#include "run/hooks.h"

/* `options` have been through ht_options_finish. A target that cannot be met is a result, not an
 * error; so is a tuning job that was stopped after its audit. The caller deletes *result. */
ht_code ht_job_audit(const ht_options *options, const ht_job_hooks *hooks, cJSON **result,
                     ht_error *err);
ht_code ht_job_tune(const ht_options *options, const ht_job_hooks *hooks, cJSON **result,
                    ht_error *err);

#endif
