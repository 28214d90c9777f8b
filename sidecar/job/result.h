/* Writes what a job found as the JSON of docs/results.md. The caller deletes each result. */
#ifndef HT_JOB_RESULT_H
#define HT_JOB_RESULT_H

#include "job/advice.h"
#include "job/audit.h"
#include "job/trials.h"

typedef struct {
    ht_search_result search;
    const ht_trials *trials;
    const ht_queries *queries;
    const ht_audit *audit; /* NULL where there is no index in service */
    ht_gain gain;          /* of the search's answer over that index at its best ef */
} ht_tuned;

cJSON *ht_result_of_audit(const ht_run *run, const ht_audit *audit);
cJSON *ht_result_of_tuning(ht_run *run, const ht_tuned *tuned);

#endif
