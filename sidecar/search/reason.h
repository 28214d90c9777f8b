/* Says in plain words why a search found nothing feasible, and what would work. */
#ifndef HT_SEARCH_REASON_H
#define HT_SEARCH_REASON_H

#include "search/plan.h"

/* Fills result->reason from its `answer` and `stopped`. */
void ht_reason_write(const ht_search_plan *plan, ht_search_result *result);

#endif
