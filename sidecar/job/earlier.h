/* Finds the result of an earlier tune, from which a search retunes. */
#ifndef HT_JOB_EARLIER_H
#define HT_JOB_EARLIER_H

#include "job/run.h"

/* Takes --earlier, else the history's, else the caller's. Fails only on a file that is no result
 * of a tune. *out is NULL if there is none to use; the caller deletes it. */
ht_code ht_earlier_find(const ht_run *run, cJSON **out, ht_error *err);

/* Sets plan->earlier if `result`, which may be NULL, has an answer within the plan's space.
 * The caller frees what it returns, after the search. */
ht_trial *ht_earlier_adopt(const cJSON *result, ht_search_plan *plan);

#endif
