/* The search for M, efConstruction and ef. No I/O and no clock: all goes through the engine. */
#ifndef HT_SEARCH_SEARCH_H
#define HT_SEARCH_SEARCH_H

#include "search/plan.h"

/* A spent budget or an interruption is no error: `stopped` says so, beside the best so far.
 * Release *out with ht_search_result_free whatever the outcome. */
ht_code ht_search_run(ht_engine *engine, const ht_search_plan *plan, ht_search_result *out,
                      ht_error *err);
void ht_search_result_free(ht_search_result *result); /* leaves `index` alone */

const char *ht_stopped_name(ht_stopped stopped);       /* "converged", "budget", "interrupted" */
const char *ht_trial_state_name(ht_trial_state state); /* "feasible", "missed", "over-limit"... */

#endif
