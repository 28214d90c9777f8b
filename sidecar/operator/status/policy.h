/* What is published of a result, and what a later audit means for the result of a tuning job. */
#ifndef HT_OPERATOR_STATUS_POLICY_H
#define HT_OPERATOR_STATUS_POLICY_H

#include "operator/status/summary.h"
#include "options/options.h"

/* The plain keys, and what the metrics show. An absent integer is 0, an absent share NAN. */
typedef struct {
    int ef, recommended_ef;
    ht_graph_params recommended;
    ht_search_params params; /* all that is to be sent. Where its knob is ef, `ef` is the value */
    char recommended_index[512]; /* as JSON; "" for none */
    double recall, recall_target, prediction_error;
    bool outdated; /* the data has changed since the recommendation */
} ht_values;

ht_search_params ht_values_params(const ht_values *values); /* {0} if there are none */

/* Updates ef, params, recall and recall_target. */
void ht_policy_update_current(ht_values *values, const ht_summary *result);
/* Updates the other values. Call it after ht_policy_update_current. */
void ht_policy_update_recommended(ht_values *values, const ht_summary *result);

/* The condition TargetMet. */
typedef struct {
    bool met;
    const char *reason, *message;
} ht_target_met;
ht_target_met ht_policy_target_met(const ht_summary *result);

typedef struct {
    const char *retune; /* static: why to tune again; NULL if there is no need */
    bool built;         /* this audit is the first to find the recommended index in service */
    bool outdated;      /* the data has changed since the trials */
    bool gain_is_void;  /* the index that the gain was measured against has changed */
    ht_action action;   /* what the result should now advise */
    ht_summary_baseline baseline;
} ht_review;

/* `moved` holds the signals that moved between the last measurement in `tuned` and the audit. */
ht_review ht_policy_review(const ht_summary *tuned, const ht_summary *audit, unsigned moved,
                           const ht_options *options);

#endif
