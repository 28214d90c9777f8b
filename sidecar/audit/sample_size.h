/* Warnings for a limit that the measurements were too few to vouch for. */
#ifndef HT_AUDIT_SAMPLE_SIZE_H
#define HT_AUDIT_SAMPLE_SIZE_H

#include "run/run.h"
#include "search/search.h"

/* If a floor on recall is beyond `queries` even when they miss nothing. */
void ht_warn_of_few_queries(ht_run *run, size_t queries);
/* If the point's timing ended before it could decide a limit on latency. */
void ht_warn_of_few_requests(ht_run *run, const ht_point *point);

#endif
