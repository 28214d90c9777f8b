/* The parts of a result that tell of the index in service. */
#ifndef HT_JOB_RESULT_AUDIT_H
#define HT_JOB_RESULT_AUDIT_H

#include "audit/audit.h"

/* Adds `source` and `current`. */
void ht_result_add_current(cJSON *result, const ht_run *run, const ht_audit *audit);
/* Adds the index in service at its best ef, as the answer or the nearest miss. */
void ht_result_add_today_as(cJSON *result, const char *key, const ht_run *run,
                            const ht_audit *audit);
/* Adds why the index in service misses the target, followed by `ending`. */
void ht_result_add_todays_reason(cJSON *result, const ht_run *run, const ht_audit *audit,
                                 const char *ending);
void ht_result_add_queries(cJSON *object, const ht_queries *queries, ht_span span);

#endif
