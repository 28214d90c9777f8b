#include "cli/measure.h"

static ht_code tune(ht_invocation *call, int *status, ht_error *err) {
    return ht_measure(ht_job_tune, call, status, err);
}

const ht_command ht_tune_command = {
    .name = "tune",
    .usage = "COLLECTION [OPTION...]\n--data FILE --metric METRIC [OPTION...]\n"
             "--replay SURFACE [OPTION...]",
    .summary = "Audit, then search M, efConstruction and ef on scratch copies, and say what to do.",
    .max_arguments = 1,
    .run = tune,
};
