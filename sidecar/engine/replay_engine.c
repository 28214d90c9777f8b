#include "engine/replay_engine.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "common/random.h"

#define QUERIES 2000
#define BUILD_OVERHEAD_S 1
#define PROBE_NOISE 0.02
#define DRIFT 0.15
#define DRIFT_MEMORY_S 60

typedef struct {
    ht_graph_params params;
    bool exists;
} replayed_index;

typedef struct {
    ht_engine base;
    ht_surface surface;
    ht_noise noise;
    ht_random random;
    const ht_stop *stop;
    double clock_s, drift;
    replayed_index indexes[HT_MAX_INDEXES];
} replay_engine;

static void pass_time(replay_engine *self, double seconds) {
    self->clock_s += seconds;
    if (self->noise != HT_NOISE_DRIFTING)
        return;
    double kept = exp(-seconds / DRIFT_MEMORY_S);
    self->drift =
        kept * self->drift + sqrt(1 - kept * kept) * DRIFT * ht_random_normal(&self->random);
}

static ht_code build(ht_engine *base, ht_graph_params params, double deadline_s, ht_index **index,
                     ht_build *out, ht_error *err) {
    replay_engine *self = (replay_engine *)base;
    HT_TRY(ht_stop_check(self->stop, err));
    replayed_index *place = self->indexes;
    while (place < self->indexes + HT_MAX_INDEXES && place->exists)
        place++;
    if (place == self->indexes + HT_MAX_INDEXES)
        return ht_fail(err, HT_EINTERNAL, NULL, "more than %d indexes at once", HT_MAX_INDEXES);
    ht_surface_row row = ht_surface_at(&self->surface, params, 1);
    double seconds = row.values[HT_SURFACE_BUILD_S] + BUILD_OVERHEAD_S;
    if (self->clock_s + seconds > deadline_s) {
        pass_time(self, fmax(0, deadline_s - self->clock_s));
        return ht_fail(err, HT_EBUDGET, "raise --budget", "the budget ran out");
    }
    pass_time(self, seconds);
    *out = (ht_build){row.values[HT_SURFACE_BUILD_S], row.values[HT_SURFACE_INDEX_BYTES], "replay",
                      "replay"};
    *place = (replayed_index){params, true};
    *index = (ht_index *)place;
    return HT_OK;
}

static ht_code probe(ht_engine *base, ht_index *index, const ht_probe_request *request,
                     ht_probe *out, ht_error *err) {
    replay_engine *self = (replay_engine *)base;
    const replayed_index *place = (const replayed_index *)index;
    if (!place->exists)
        return ht_fail(err, HT_EINTERNAL, NULL, "probing an index that was dropped");
    ht_surface_row row = ht_surface_at(&self->surface, place->params, request->ef);
    const double *at = row.values;
    size_t count = request->count ? request->count : QUERIES;
    double speedup = exp(self->drift);
    if (self->noise != HT_NOISE_NONE)
        speedup *= exp(PROBE_NOISE * sqrt((double)QUERIES / (double)count) *
                       ht_random_normal(&self->random));
    *out = (ht_probe){.recall = request->count ? NAN : at[HT_SURFACE_RECALL],
                      .qps = at[HT_SURFACE_QPS] * speedup,
                      .p50_ms = NAN,
                      .p95_ms = at[HT_SURFACE_P95_MS] / speedup,
                      .p99_ms = at[HT_SURFACE_P99_MS] / speedup,
                      .hard_recall = request->count ? NAN : at[HT_SURFACE_HARD_RECALL]};
    pass_time(self, (double)count / out->qps);
    return HT_OK;
}

static void drop(ht_engine *base, ht_index *index) {
    (void)base;
    if (index)
        ((replayed_index *)index)->exists = false;
}

static double now_s(ht_engine *base) {
    return ((replay_engine *)base)->clock_s;
}

static void free_engine(ht_engine *base) {
    ht_surface_free(&((replay_engine *)base)->surface);
    free(base);
}

ht_engine *ht_replay_engine_new(ht_surface *surface, ht_noise noise, uint64_t seed, int k,
                                const ht_stop *stop) {
    replay_engine *self = ht_alloc(1, sizeof *self);
    *self = (replay_engine){
        .base = {.traits = {.k = k,
                            .queries = {[HT_QUERIES_SEARCH] = QUERIES},
                            .exact_recall = true,
                            .steady_clock = noise == HT_NOISE_NONE,
                            .one_load = true,
                            .gives_hard_recall =
                                !isnan(surface->rows[0].values[HT_SURFACE_HARD_RECALL])},
                 .build = build,
                 .probe = probe,
                 .drop = drop,
                 .now_s = now_s,
                 .free = free_engine},
        .surface = *surface,
        .noise = noise,
        .random = ht_random_make(seed, "replay noise"),
        .stop = stop,
    };
    *surface = (ht_surface){0};
    if (noise == HT_NOISE_DRIFTING)
        self->drift = DRIFT * ht_random_normal(&self->random);
    return &self->base;
}
