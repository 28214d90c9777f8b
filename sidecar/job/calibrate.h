/* Ties trials and the index in service to each other, where they were not measured alike. */
#ifndef HT_JOB_CALIBRATE_H
#define HT_JOB_CALIBRATE_H

#include "job/audit.h"
#include "job/trials.h"

/* Builds today's parameters as a trial, and sets the trials' scaling so that this twin shows the
 * speed of the index in service; and its recall too, if the trials may mislead. */
ht_code ht_calibrate_to_service(ht_run *run, ht_audit *audit, ht_trials *trials, ht_error *err);

/* The index in service can hold no row out, so it was probed with displaced rows. This measures on
 * a trial index how their misses compare with those of held-out rows, and corrects the audit. */
ht_code ht_calibrate_displaced(ht_run *run, ht_audit *audit, ht_trials *trials, ht_index *index,
                               int ef, ht_error *err);

#endif
