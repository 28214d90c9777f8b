/* Drops what dead runs left, in every database that can be seen. */
#ifndef HT_JOB_CLEAN_H
#define HT_JOB_CLEAN_H

#include "engine/ownership.h"
#include "options/options.h"

ht_code ht_job_clean(const ht_options *options, const ht_stop *stop, ht_cleanup *out,
                     ht_error *err);

#endif
