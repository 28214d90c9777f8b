/* Writes what a job found as the JSON of docs/results.md. The caller deletes each result. */
#ifndef HT_JOB_RESULT_H
#define HT_JOB_RESULT_H

#include "job/advice.h"
#include "job/testbed.h"

cJSON *ht_result_of_audit(const ht_run *run, const ht_audit *audit);
/* `gain` is that of the search's answer over the index in service at its best ef. */
cJSON *ht_result_of_tuning(ht_run *run, const ht_testbed *testbed, const ht_search_result *search,
                           ht_gain gain);

#endif
