#include "cli/measure.h"

static ht_code audit(ht_invocation *call, int *status, ht_error *err) {
    if (call->options->input.data || call->options->input.replay)
        return ht_fail(err, HT_EINPUT, "use `hnswtune tune`",
                       "audit measures a collection, not --data or --replay");
    return ht_measure(ht_job_audit, call, status, err);
}

static const ht_option_group *const groups[] = {&ht_target_group,
                                                &ht_workload_group,
                                                &ht_search_group,
                                                &ht_setup_group,
                                                &ht_history_group,
                                                &ht_output_group,
                                                NULL};

const ht_command ht_audit_command = {
    .name = "audit",
    .usage = "COLLECTION [OPTION...]",
    .summary = "Measure the true recall and speed of the index in service, and find the smallest "
               "ef that meets the target. It only reads.",
    .max_arguments = 1,
    .groups = groups,
    .run = audit,
};
