/* What a result says of the index in service, and whether a later audit makes the search worth
 * repeating. No I/O. */
#ifndef HT_OPERATOR_JUDGE_H
#define HT_OPERATOR_JUDGE_H

#include "common/json.h"
#include "options/options.h"

/* False if the index in service has no ef to set, as FLAT and IVF_FLAT have none. */
bool ht_result_takes_ef(const cJSON *result);
/* Whether no real queries stand behind the figures. */
bool ht_result_is_provisional(const cJSON *result);
/* The point of the index in service at its best ef, or its only point if it takes none. */
const cJSON *ht_result_best_point(const cJSON *result);
/* Whether the index in service meets the target at some ef, or as it is if it takes none. */
bool ht_result_has_enough_ef(const cJSON *result);
/* The ef that the job says to send on the index in service; 0 if it names none. */
int ht_result_ef_to_send(const cJSON *result);
/* Whether two indexes of a result have one type, metric, M and efConstruction. */
bool ht_result_same_index(const cJSON *a, const cJSON *b);
/* Whether the index in service has the recommended parameters. */
bool ht_result_is_in_service(const cJSON *result);

/* Whether the audit misses only a limit on speed, with no change to back that. Timings vary from
 * day to day. */
bool ht_audit_may_be_busy(const cJSON *audit, bool changed);

/* Why to tune again (static), or NULL. `result` is that of the last tuning job with its `as_tuned`,
 * and `changed` says whether a signal has moved since. */
const char *ht_judge_retune(const cJSON *result, const cJSON *audit, bool changed,
                            const ht_options *options);

#endif
