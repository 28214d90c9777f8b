#include "cli/measure.h"

static ht_code tune(ht_invocation *call, int *status, ht_error *err) {
    return ht_measure(ht_job_tune, call, status, err);
}

static const ht_option_group *const groups[] = {
    &ht_target_group, &ht_workload_group, &ht_search_group, &ht_setup_group,
    &ht_input_group,  &ht_history_group,  &ht_output_group, NULL};

const ht_command ht_tune_command = {
    .name = "tune",
    .usage = "COLLECTION [OPTION...]\n--data FILE --metric METRIC [OPTION...]\n"
             "--replay SURFACE [OPTION...]",
    .summary = "Audit, then search M, efConstruction and ef on scratch copies, and say what to do.",
    .max_arguments = 1,
    .groups = groups,
    .run = tune,
};
