/* Finds the result of an earlier tune, from which a search retunes. */
#ifndef HT_JOB_WARM_START_H
#define HT_JOB_WARM_START_H

#include "index/spec.h"
#include "job/lifecycle.h"

/* Takes --earlier, else the history's, else the caller's. Fails only on a file that is no result
 * of a tune. *out is NULL if there is none to use; the caller deletes it. */
ht_code ht_warm_start_find(const ht_job *job, cJSON **out, ht_error *err);

/* Sets plan->warm_start if `result`, which may be NULL, has an answer within the plan's space.
 * The caller frees what it returns, after the search. */
ht_trial *ht_warm_start_adopt(const cJSON *result, const ht_index_spec *kind, ht_search_plan *plan);

#endif
