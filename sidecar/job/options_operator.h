/* The options of the commands operator and annotate. */
#ifndef HT_JOB_OPTIONS_OPERATOR_H
#define HT_JOB_OPTIONS_OPERATOR_H

#include "job/option.h"

#define HT_MAX_IN_FLIGHT 1000000000 /* more than any batch, concurrency and k come to */

typedef struct {
    const char *kube_url, *kube_token_file, *kube_ca_file, *kube_namespace;
    const char *requests_configmap, *recommendations_configmap, *lease, *identity;
    double lease_duration_s, poll_interval_s, audit_interval_s;
    const char *listen, *listen_reports, *window;
    double max_budget_s, max_timing_s, max_trial_bytes;
    int64_t max_ef, max_in_flight;
    int log_format; /* 0 for text, 1 for JSON */
    bool once;

    const char *name;
    bool remove;
} ht_operator_options;

extern const ht_option_group ht_operator_group, ht_annotate_group;

#endif
