/* Writes what a job found as the JSON of docs/results.md. The caller deletes each result. */
#ifndef HT_JOB_RESULT_H
#define HT_JOB_RESULT_H

#include "job/saved_index.h"
#include "testbed/baseline.h"
#include "testbed/kinds.h"
#include "testbed/merge.h"
#include "testbed/testbed.h"

/* All that a tuning job has found. */
typedef struct {
    ht_testbed testbed;
    ht_baseline baseline;
    ht_kinds kinds;
    ht_search_result search;             /* of the kind that won, which is the trials' */
    const ht_candidate_kind *compressed; /* as in ht_kind_search_compressed */
    double size_saving;        /* of the answer over today's index, as a share; NAN unless size is
                                  minimised */
    double todays_ranking_qps; /* of the baseline, on the scale of the answer's; or 0 */
    ht_merge merge;
    double *hardness;      /* of the trials' queries, as in ht_search_plan */
    ht_gain gain;          /* of the search's answer over the baseline */
    ht_audit second_audit; /* if the index or the collection was replaced meanwhile */
    const ht_audit *today; /* the latest audit; NULL if there is none */
    ht_verdict verdict;
    ht_saved_index saved;
    cJSON *warm_result; /* the result that it retunes from, or NULL */
    size_t warm_trials; /* that steered the search; 0 if it was a fresh one */
} ht_tuning;

cJSON *ht_result_of_audit(const ht_run *run, const ht_audit *audit);
cJSON *ht_result_of_tuning(const ht_run *run, const ht_tuning *tuning);

#endif
