#define _XOPEN_SOURCE 700 // NOLINT: for realpath

#include "job/saved_index.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/memory.h"
#include "common/units.h"
#include "job/output_path.h"
#include "testbed/library_trials.h"
#include "workload/vector_file.h"

#define BLOCK_VALUES HT_MIB
#define PATH_HINT "give --save-index a file of its own, in a folder that you may write to"

static const char *file_name(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* NULL if an index can go there. */
static const char *objection(const ht_options *options, const char *path) {
    if (options->output.report && strcmp(file_name(path), file_name(options->output.report)) == 0)
        return "it has the name of the report";
    struct stat file;
    return stat(path, &file) == 0 && !S_ISREG(file.st_mode) ? "it is not a regular file" : NULL;
}

/* Without a graph it only tries whether it could. */
static ht_code replace_file(const char *path, ht_graph *graph, ht_error *err) {
    char *resolved = realpath(path, NULL); /* so that a link stays one */
    const char *target = resolved ? resolved : path;
    char *draft = ht_format("%s.%08x.tmp", target, (unsigned)ht_random_unique());
    FILE *file = fopen(draft, "wx");
    ht_code code = HT_OK;
    if (!file || fclose(file) != 0)
        code = ht_fail(err, HT_EINPUT, PATH_HINT, "%s", strerror(errno));
    if (code == HT_OK && graph)
        code = ht_graph_save(graph, draft, err);
    if (code == HT_OK && graph && rename(draft, target) != 0)
        code = ht_fail(err, HT_EINPUT, PATH_HINT, "%s", strerror(errno));
    if (file)
        unlink(draft);
    free(draft);
    free(resolved);
    return code == HT_OK ? HT_OK : ht_wrap(err, "cannot write %s", path);
}

ht_code ht_saved_index_check(const ht_options *options, ht_error *err) {
    const char *path = options->input.save_index;
    if (!path)
        return HT_OK;
    const char *why = objection(options, path);
    if (why)
        return ht_fail(err, HT_EINPUT, PATH_HINT, "cannot write %s: %s", path, why);
    HT_TRY(ht_output_path_check(options, "save-index", path, err));
    return replace_file(path, NULL, err);
}

/* `rows` has room for one more than `wanted`, which shows a file that has grown. */
static ht_code read_rows(const ht_options *options, const ht_run *run, size_t dim, size_t wanted,
                         float *rows, ht_error *err) {
    ht_vector_file *file = NULL;
    HT_TRY(ht_vector_file_open(options->input.data, HT_FILE_DATA, &file, err));
    bool same_dim = ht_vector_file_dim(file) == dim;
    ht_code code = HT_OK;
    size_t seen = 0;
    for (size_t count = 1; same_dim && code == HT_OK && count > 0 && seen <= wanted;
         seen += count) {
        size_t block = HT_MIN(BLOCK_VALUES / dim, wanted + 1 - seen);
        code = ht_vector_file_read(file, rows + seen * dim, block, &count, err);
        if (code == HT_OK)
            code = ht_stop_check(run->stop, err);
    }
    ht_vector_file_close(file);
    if (code == HT_OK && seen != wanted)
        return ht_fail(err, HT_EINPUT, "wait until it is written", "the data file has changed");
    return code;
}

static ht_code build_on_all_rows(const ht_options *options, const ht_run *run,
                                 const ht_trials *trials, ht_graph_params params, ht_graph **out,
                                 ht_error *err) {
    ht_vector_space space = trials->corpus.space;
    size_t count = ht_layout_rows(&trials->whole);
    ht_run_step(run, 0.98, "Building the index to save, on all %s rows",
                ht_show_count((double)count).text);
    /* Not ht_alloc: a file too large for the memory must not cost the result. */
    float *rows = calloc(count + 1, space.dim * sizeof *rows);
    if (!rows)
        return ht_fail(err, HT_EINTERNAL, NULL, "the rows do not fit in memory");
    ht_code code = read_rows(options, run, space.dim, count, rows, err);
    if (code == HT_OK) {
        ht_graph_prepare(space, rows, count);
        ht_library_setup setup = ht_library_of(&options->input);
        setup.kind = &trials->kind;
        code = ht_graph_build(setup, space, rows, count, params, run->stop, out, err);
    }
    free(rows);
    return code;
}

static ht_code save(const ht_options *options, const ht_run *run, const ht_trials *trials,
                    const ht_search_result *search, size_t *bytes, ht_error *err) {
    HT_TRY(ht_stop_check(run->stop, err));
    /* With no row left out, a row's position in the trials is its number in the file. */
    bool complete = search->index && trials->corpus.count == ht_layout_rows(&trials->whole);
    ht_graph *graph = complete ? ht_library_engine_graph(search->index) : NULL;
    if (!complete)
        HT_TRY(build_on_all_rows(options, run, trials, search->answer.params, &graph, err));
    ht_graph_set_ef(graph, search->answer.point.ef); /* Faiss stores it */
    ht_code code = replace_file(options->input.save_index, graph, err);
    *bytes = code == HT_OK ? graph->bytes : 0;
    if (!complete)
        ht_graph_free(graph);
    return code;
}

ht_saved_index ht_saved_index_write(const ht_options *options, const ht_run *run,
                                    const ht_trials *trials, const ht_search_result *search) {
    ht_saved_index saved = {0};
    ht_error fault;
    if (options->input.save_index && search->feasible &&
        save(options, run, trials, search, &saved.bytes, &fault) != HT_OK)
        saved.outcome = fault;
    return saved;
}
