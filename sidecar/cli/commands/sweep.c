#define _XOPEN_SOURCE 700 // NOLINT: for realpath

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/command.h"
#include "cli/progress.h"
#include "common/log.h"
#include "common/random.h"
#include "job/sweep.h"

static ht_code cannot_write(const char *path, int cause, ht_error *err) {
    return ht_fail(err, HT_EINPUT, "give --output a file in a folder that you may write to",
                   "cannot write %s: %s", path, strerror(cause));
}

/* Both return 0 or an errno. */
static int write_and_close(FILE *file, const char *text) {
    if (!file)
        return errno;
    bool written = fputs(text, file) >= 0 && fflush(file) == 0 &&
                   (fsync(fileno(file)) == 0 || errno == EINVAL); /* as from a pipe */
    int cause = written ? 0 : errno;
    return fclose(file) != 0 && written ? errno : cause;
}

/* Without `text` it only tries whether it could. */
static int replace_file(const char *path, const char *text) {
    char *target = realpath(path, NULL); /* so that a link stays one */
    char *draft = ht_format("%s.%08x.tmp", target ? target : path, (unsigned)ht_random_unique());
    int cause = write_and_close(fopen(draft, "wx"), text ? text : "");
    if (!cause && text && rename(draft, target ? target : path) != 0)
        cause = errno;
    unlink(draft);
    free(draft);
    free(target);
    return cause;
}

/* Without `text` it only tries, so that a bad path is known before any work. */
static ht_code write_output(const char *path, const char *text, ht_error *err) {
    struct stat status;
    int cause = 0;
    if (stat(path, &status) != 0 || S_ISREG(status.st_mode))
        cause = replace_file(path, text);
    else if (S_ISDIR(status.st_mode))
        cause = EISDIR;
    else if (text) /* a pipe or a device must not be replaced */
        cause = write_and_close(fopen(path, "w"), text);
    return cause ? cannot_write(path, cause, err) : HT_OK;
}

static ht_code deliver(const ht_swept *surface, const char *path, ht_error *err) {
    for (size_t i = 0; i < surface->warnings.count; i++)
        ht_log(HT_LOG_WARNING, "%s", surface->warnings.items[i]);
    ht_code code = path ? write_output(path, surface->csv, err) : HT_OK;
    if (!path || code != HT_OK)
        fputs(surface->csv, stdout);
    if (code != HT_OK)
        return ht_hint(err, "the surface went to standard output instead");
    return HT_OK;
}

static ht_code sweep(ht_invocation *call, int *status, ht_error *err) {
    const ht_options *options = call->options;
    HT_TRY(ht_invocation_finish(call, err));
    if (options->sweep.output)
        HT_TRY(write_output(options->sweep.output, NULL, err));
    ht_job_hooks hooks = {.stop = call->stop};
    ht_progress *progress = options->quiet ? NULL : ht_progress_start(&hooks);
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

static const ht_option_group *const groups[] = {&ht_sweep_group,
                                                &ht_workload_group,
                                                &ht_search_group,
                                                &ht_setup_group,
                                                &ht_input_group,
                                                &ht_output_group,
                                                NULL};

const ht_command ht_sweep_command = {
    .name = "sweep",
    .usage = "COLLECTION [OPTION...]\n--data FILE --metric METRIC [OPTION...]\n"
             "--replay SURFACE [OPTION...]",
    .summary = "Measure a grid of M, efConstruction and ef, as a surface for tune --replay.",
    .max_arguments = 1,
    .groups = groups,
    .run = sweep,
};
