/* Tests what audit and tune will need of the servers, and changes nothing on them. */
#ifndef HT_JOB_CHECK_H
#define HT_JOB_CHECK_H

#include "job/job.h"

/* *result is the JSON of docs/safety.md, for the caller to delete. A server that is away or
 * refuses is a finding in it, and not an error. */
ht_code ht_job_check(const ht_options *options, const ht_stop *stop, cJSON **result, ht_error *err);

#endif
