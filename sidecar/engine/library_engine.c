#include "engine/library_engine.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"

/* Concurrent clients contend for the cores only in a probe that outlasts many time slices. */
#define CONTENDED_S 0.05

typedef struct {
    ht_graph *graph;
    size_t k, serving_batch;
} trial_index;

typedef struct {
    ht_engine base;
    ht_library_setup setup;
    ht_trial_set trials;
    ht_prober prober;
    float *rows; /* prepared */
} library_engine;

ht_graph *ht_library_engine_graph(ht_index *index) {
    return ((trial_index *)index)->graph;
}

static ht_code build(ht_engine *base, ht_graph_params params, double deadline_s, ht_index **index,
                     ht_build *out, ht_error *err) {
    library_engine *self = (library_engine *)base;
    const ht_trial_set *trials = &self->trials;
    ht_stop limit = {.deadline_s = trials->started_s + deadline_s, .parent = trials->stop};
    trial_index built = {.k = trials->query_set->k, .serving_batch = trials->serving.batch};
    HT_TRY(ht_graph_build(self->setup, trials->corpus->space, self->rows, trials->corpus->count,
                          params, &limit, &built.graph, err));
    double factor =
        trials->scaling && trials->scaling->rows_factor > 0 ? trials->scaling->rows_factor : 1;
    *out = (ht_build){.build_s = built.graph->build_s * factor,
                      .index_bytes = (double)built.graph->bytes * factor,
                      .build_s_source = "clock",
                      .index_bytes_source = "measured"};
    *index = ht_duplicate(&built, 1, sizeof built);
    return HT_OK;
}

/* Both libraries keep ef in the index. */
static ht_code search(const void *index, ht_query_batch batch, ht_answers *out, ht_error *err) {
    const trial_index *self = index;
    return ht_graph_search(self->graph, batch.queries, batch.count, self->k, self->serving_batch,
                           out, err);
}

/* A few queries are over before the second client has started. So further ones go before and after
 * those asked for, until the probe is long enough. */
static ht_code probe_contended(const library_engine *self, const ht_index *index,
                               const ht_probe_request *request, ht_probe *out, ht_error *err) {
    size_t set = self->base.traits.queries[request->set];
    ht_probe_request longer = *request;
    for (;;) {
        size_t before = (longer.count - request->count) / 2;
        longer.first = request->first + set - before % HT_MAX(set, 1);
        longer.latencies_ms = ht_alloc(longer.count, sizeof(double));
        double started_s = ht_clock_s();
        ht_code code = ht_prober_run(&self->prober, index, &longer, out, err);
        double share = (ht_clock_s() - started_s) / CONTENDED_S;
        if (request->latencies_ms)
            memcpy(request->latencies_ms, longer.latencies_ms + before,
                   request->count * sizeof(double));
        free(longer.latencies_ms);
        if (code != HT_OK || share > 0.5)
            return code;
        longer.count = (size_t)((double)longer.count / fmax(share, 0.05));
    }
}

static ht_code probe(ht_engine *base, ht_index *index, const ht_probe_request *request,
                     ht_probe *out, ht_error *err) {
    const library_engine *self = (library_engine *)base;
    bool contended =
        request->load == HT_LOAD_SERVING && request->count && self->trials.serving.concurrency > 1;
    ht_graph_set_ef(ht_library_engine_graph(index), request->ef);
    ht_code code = contended ? probe_contended(self, index, request, out, err)
                             : ht_prober_run(&self->prober, index, request, out, err);
    return code == HT_OK ? HT_OK : ht_wrap(err, "searching a trial index");
}

static void drop(ht_engine *base, ht_index *index) {
    (void)base;
    if (index)
        ht_graph_free(ht_library_engine_graph(index));
    free(index);
}

static double now_s(ht_engine *base) {
    return ht_clock_s() - ((library_engine *)base)->trials.started_s;
}

static void free_engine(ht_engine *base) {
    free(((library_engine *)base)->rows);
    free(base);
}

ht_code ht_library_engine_new(ht_library_setup setup, const ht_trial_set *trials, ht_engine **out,
                              ht_error *err) {
    const ht_corpus *corpus = trials->corpus;
    float *rows = ht_alloc(corpus->count, corpus->space.dim * sizeof *rows);
    if (ht_corpus_read(corpus, 0, corpus->count, rows, err) != HT_OK) {
        free(rows);
        return err->code;
    }
    ht_graph_prepare(corpus->space, rows, corpus->count);
    setup.kind = trials->kind;
    library_engine *self = ht_alloc(1, sizeof *self);
    *self = (library_engine){.setup = setup,
                             .trials = *trials,
                             .rows = rows,
                             .prober = {.query_set = trials->query_set,
                                        .serving = trials->serving,
                                        .scaling = trials->scaling,
                                        .max_batch = SIZE_MAX,
                                        .stop = trials->stop,
                                        .search = search}};
    self->base = (ht_engine){.traits = ht_prober_traits(&self->prober),
                             .build = build,
                             .probe = probe,
                             .drop = drop,
                             .now_s = now_s,
                             .free = free_engine};
    *out = &self->base;
    return HT_OK;
}
