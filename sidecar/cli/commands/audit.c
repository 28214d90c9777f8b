#include "cli/measure.h"

static ht_code audit(ht_invocation *call, int *status, ht_error *err) {
    if (call->options->input.data || call->options->input.replay)
        return ht_fail(err, HT_EINPUT, "use `hnswtune tune`",
                       "audit measures a collection, not --data or --replay");
    return ht_measure(ht_job_audit, call, status, err);
}

const ht_command ht_audit_command = {
    .name = "audit",
    .usage = "COLLECTION [OPTION...]",
    .summary = "Measure the true recall and speed of the index in service, and find the smallest "
               "ef that meets the target. It only reads.",
    .max_arguments = 1,
    .run = audit,
};
