/* What a result says, in words and code, for every form of report. The caller frees each string. */
#ifndef HT_REPORT_WORDING_H
#define HT_REPORT_WORDING_H

#include "common/json.h"

char *ht_wording_subject(const cJSON *result); /* what was measured */
char *ht_wording_target(const cJSON *result);
const char *ht_wording_verdict(const cJSON *result); /* a headline; static */
char *ht_wording_today(const cJSON *result);         /* NULL if no index was in service */
char *ht_wording_next_step(const cJSON *result);     /* the verdict and the action */
/* The other indexes worth knowing of, the attainable QPS and the hard queries: a sentence each. */
ht_strings ht_wording_asides(const cJSON *result, bool with_alternatives);
char *ht_wording_method(const cJSON *result); /* the queries and the cost */

#endif
