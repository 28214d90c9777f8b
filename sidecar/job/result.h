/* Writes what a job found as the JSON of docs/results.md. The caller deletes each result. */
#ifndef HT_JOB_RESULT_H
#define HT_JOB_RESULT_H

#include "job/advice.h"
#include "job/saved_index.h"
#include "job/testbed.h"

typedef struct {
    ht_search_result search;
    ht_gain gain;          /* of the search's answer over the index in service at its best ef */
    const ht_audit *today; /* the latest audit; NULL if there is none */
    ht_saved_index saved;
    cJSON *earlier;        /* the result that it retunes from, or NULL */
    size_t earlier_trials; /* that steered the search; 0 if it was a fresh one */
} ht_tuning;

cJSON *ht_result_of_audit(const ht_run *run, const ht_audit *audit);
cJSON *ht_result_of_tuning(ht_run *run, const ht_testbed *testbed, const ht_tuning *tuning);

#endif
