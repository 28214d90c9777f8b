/* Brings the result of a tuning job up to date with a later audit. No I/O. */
#ifndef HT_OPERATOR_MERGE_H
#define HT_OPERATOR_MERGE_H

#include "common/json.h"
#include "options/options.h"

typedef struct {
    const char *retune; /* static: why it is to be tuned again; NULL if it is not */
    bool built;         /* this audit is the first to find the recommended index in service */
} ht_merged;

/* `moved` holds the signals that moved between the result's last measurement and the audit. */
ht_merged ht_merge_audit(cJSON *result, const cJSON *audit, unsigned moved,
                         const ht_options *options);

#endif
