#include "engine/graph.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/memory.h"
#include "common/text.h"
#include "index/spec.h"
#include "workload/kernels.h"
#include "workload/parallel.h"

/* Fewer would not pay for starting the thread. */
#define QUERIES_PER_THREAD 4

void ht_graph_prepare(ht_vector_space space, float *vectors, size_t count) {
    for (size_t i = 0; space.metric == HT_COSINE && i < count; i++) {
        float *vector = vectors + i * space.dim;
        double length = sqrt(ht_kernel_dot(vector, vector, space.dim));
        double scale = length > 0 ? 1 / length : 0;
        for (size_t j = 0; j < space.dim; j++)
            vector[j] = (float)(vector[j] * scale);
    }
}

static bool must_stop(const void *stop) {
    return ht_stop_check(stop, NULL) != HT_OK;
}

ht_code ht_graph_build(ht_library_setup setup, ht_vector_space space, const float *rows,
                       size_t count, ht_graph_params params, const ht_stop *stop, ht_graph **out,
                       ht_error *err) {
    ht_library_plan plan = {.rows = rows,
                            .count = count,
                            .dim = space.dim,
                            .threads = setup.threads,
                            .inner_product = space.metric != HT_L2,
                            .m = params.m,
                            .efc = params.efc,
                            .simd = setup.simd,
                            .must_stop = must_stop,
                            .context = stop};
    if (setup.kind) {
        const ht_index_spec *index = &setup.kind->index;
        plan.sq_type = ht_index_other(index, "sq_type", NULL);
        plan.pq_parts = (int)strtol(ht_index_other(index, "m", "0"), NULL, 10);
        plan.refine_type = ht_index_refine_type(index);
        plan.refine_k = setup.kind->refine_k;
    }
    ht_graph *graph = ht_alloc(1, sizeof *graph);
    *graph = (ht_graph){.setup = setup, .space = space};
    double started_s = ht_clock_s();
    ht_code code = setup.library->build(&plan, &graph->index, err);
    graph->build_s = ht_clock_s() - started_s;
    if (code == HT_OK)
        code = setup.library->measure(graph->index, &graph->bytes, err);
    if (code == HT_OK) {
        *out = graph;
        return HT_OK;
    }
    ht_graph_free(graph);
    ht_text_make_printable(err->message);
    ht_stop_check(stop, err); /* a stop is the cause, if there is one */
    return ht_wrap(err, "building %s with %s", ht_graph_show(params).text, setup.library->name);
}

void ht_graph_set_ef(ht_graph *graph, int ef) {
    graph->setup.library->set_ef(graph->index, ef);
}

typedef struct {
    const ht_graph *graph;
    const float *queries;
    size_t count, k, parts;
    ht_answers *out;
    atomic_bool failed;
    ht_error *err; /* written by the first part that fails */
} batch;

static void search_part(void *context, size_t part, size_t thread) {
    (void)thread;
    batch *self = context;
    const ht_graph *graph = self->graph;
    size_t first = self->count * part / self->parts, end = self->count * (part + 1) / self->parts;
    ht_error fault;
    ht_code code = graph->setup.library->search(
        graph->index, self->queries + first * graph->space.dim, end - first, self->k,
        self->out->ids + first * self->k, self->out->scores + first * self->k, &fault);
    if (code != HT_OK && !atomic_exchange(&self->failed, true))
        *self->err = fault;
}

ht_code ht_graph_search(const ht_graph *graph, const float *queries, size_t count, size_t k,
                        size_t usual_batch, ht_answers *out, ht_error *err) {
    batch all = {
        .graph = graph, .queries = queries, .count = count, .k = k, .out = out, .err = err};
    all.parts = HT_CLAMP(HT_MIN(count, usual_batch) / QUERIES_PER_THREAD, 1, graph->setup.threads);
    float *prepared = NULL;
    double started_s = ht_clock_s();
    if (graph->space.metric == HT_COSINE) {
        all.queries = prepared = ht_duplicate(queries, count * graph->space.dim, sizeof *queries);
        ht_graph_prepare(graph->space, prepared, count);
    }
    ht_parallel_run(all.parts, all.parts, search_part, &all);
    out->seconds = ht_clock_s() - started_s;
    free(prepared);
    if (atomic_load(&all.failed))
        return err->code;
    for (size_t i = 0; i < count; i++)
        for (out->found[i] = 0; out->found[i] < k && out->ids[i * k + out->found[i]] >= 0;)
            out->found[i]++;
    return HT_OK;
}

ht_code ht_graph_save(ht_graph *graph, const char *path, ht_error *err) {
    errno = 0;
    ht_code code = graph->setup.library->save(graph->index, path, err);
    int cause = errno; /* says more than either library does */
    int descriptor = open(path, O_WRONLY | O_CLOEXEC);
    struct stat file;
    if (descriptor < 0 || fsync(descriptor) != 0 || fstat(descriptor, &file) != 0)
        code = ht_fail(err, HT_EINTERNAL, NULL, "%s", strerror(errno));
    else if (code == HT_OK ? (size_t)file.st_size != graph->bytes : cause != 0)
        code = ht_fail(err, HT_EINTERNAL, NULL, "%s",
                       cause ? strerror(cause) : "the file is not of the index's size");
    if (descriptor >= 0)
        close(descriptor);
    return code;
}

void ht_graph_free(ht_graph *graph) {
    if (graph && graph->index)
        graph->setup.library->free(graph->index);
    free(graph);
}
