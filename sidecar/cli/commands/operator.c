#include "operator/operator.h"

#include "cli/command.h"

static ht_code operate(ht_invocation *call, int *status, ht_error *err) {
    (void)status;
    HT_TRY(ht_invocation_finish(call, err));
    return ht_operator_run(call->options, call->stop, err);
}

const ht_command ht_operator_command = {
    .name = "operator",
    .usage = "[OPTION...]",
    .summary = "Serve requests, and publish their results to a Kubernetes ConfigMap.",
    .run = operate,
};
