#include <stdio.h>

#include "cli/command.h"
#include "cli/output_file.h"
#include "cli/progress.h"
#include "common/log.h"
#include "job/output_path.h"
#include "job/sweep.h"

static ht_code deliver(const ht_swept *surface, const char *path, ht_error *err) {
    for (size_t i = 0; i < surface->warnings.count; i++)
        ht_log(HT_LOG_WARNING, "%s", surface->warnings.items[i]);
    ht_code code = path ? ht_output_file_write("output", path, surface->csv, err) : HT_OK;
    if (!path || code != HT_OK)
        fputs(surface->csv, stdout);
    if (code != HT_OK)
        return ht_hint(err, "the surface went to standard output instead");
    return HT_OK;
}

static ht_code sweep(ht_invocation *call, int *status, ht_error *err) {
    const ht_options *options = call->options;
    HT_TRY(ht_invocation_finish(call, err));
    if (options->sweep.output) {
        HT_TRY(ht_output_path_check(options, "output", options->sweep.output, err));
        HT_TRY(ht_output_file_write("output", options->sweep.output, NULL, err));
    }
    ht_job_hooks hooks = {.stop = call->stop};
    ht_progress *progress = options->output.quiet ? NULL : ht_progress_start(&hooks);
    ht_swept surface = {0};
    ht_code code = ht_job_sweep(options, &hooks, &surface, err);
    ht_progress_end(progress);
    if (surface.csv) {
        if (code != HT_OK)
            ht_log(HT_LOG_WARNING,
                   "The sweep ended early: %s. The surface holds the largest complete grid, "
                   "%zu of the %zu builds.",
                   err->message, surface.builds_kept, surface.builds);
        if (code == HT_ECANCELLED)
            *status = HT_EXIT_INTERRUPTED;
        if (code == HT_ECANCELLED || code == HT_EBUDGET)
            code = HT_OK;
        if (deliver(&surface, options->sweep.output, err) != HT_OK)
            code = err->code;
    }
    ht_swept_free(&surface);
    return code;
}

const ht_command ht_sweep_command = {
    .name = "sweep",
    .usage = "COLLECTION [OPTION...]\n--data FILE --metric METRIC [OPTION...]\n"
             "--replay SURFACE [OPTION...]",
    .summary = "Measure a grid of M, efConstruction and ef, as a surface for tune --replay.",
    .max_arguments = 1,
    .run = sweep,
};
