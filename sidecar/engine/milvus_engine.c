#include "engine/milvus_engine.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "engine/headroom.h"
#include "engine/milvus_live.h"
#include "engine/scratch_fill.h"
#include "milvus_client/indexes.h"
#include "milvus_client/metrics.h"

/* The budget is what ends a slow build; this only bounds a run without one. */
#define BUILD_WAIT_S (7 * 86400.0)

typedef struct {
    ht_milvus_target target; /* first: a slot is the ht_index that the prober takes */
    bool in_use, may_be_loaded, may_be_indexed;
} slot;

typedef struct {
    ht_engine base;
    ht_milvus_engine_config config;
    ht_prober prober;
    slot slots[HT_MAX_INDEXES];
    bool has_loaded;
    /* The first build decides where times and sizes come from, so that all can be compared. */
    bool timed_by_clock, sized_by_formula, has_sized;
    double metrics_s, clock_s; /* of all the builds that the metrics timed */
    ht_strings api_urls;
} milvus_engine;

static ht_code clear(slot *place, ht_milvus_ref ref, ht_error *err) {
    if (place->may_be_loaded)
        HT_TRY(ht_milvus_release(ref, err));
    place->may_be_loaded = false;
    if (place->may_be_indexed)
        HT_TRY(ht_milvus_drop_index(ref, place->target.vector->name, err));
    place->may_be_indexed = false;
    return HT_OK;
}

/* Some services answer OK and build an index of their own choice. */
static ht_code check_honoured(const ht_milvus_pairs *asked, const ht_milvus_index *built,
                              ht_error *err) {
    static const char *const keys[] = {"index_type", "M", "efConstruction"};
    for (size_t i = 0; i < HT_COUNT(keys); i++) {
        const char *want = ht_milvus_pairs_get(asked, keys[i]);
        const char *got = ht_milvus_pairs_get(&built->params, keys[i]);
        if (want && got && strcmp(want, got) != 0)
            return ht_fail(err, HT_EREFUSED,
                           "this server picks its own index, so only `hnswtune audit` applies",
                           "Milvus was asked for %s %s and built %s", keys[i], want, got);
    }
    return HT_OK;
}

static ht_code build_timed(milvus_engine *self, ht_milvus_ref ref, const ht_index_spec *index,
                           ht_milvus_index *built, ht_build *out, ht_error *err) {
    const ht_milvus_engine_config *config = &self->config;
    ht_milvus_pairs asked = ht_index_to_params(index);
    ht_milvus_build_totals before, after;
    bool scraped =
        !self->timed_by_clock && ht_milvus_scrape_builds(config->metrics_urls, ref.stop, &before);
    double started_s = ht_clock_s();
    ht_code code =
        ht_milvus_build_index(ref, self->slots[0].target.vector->name, &asked,
                              (int64_t)config->trials.corpus->count, BUILD_WAIT_S, built, err);
    double wall_s = ht_clock_s() - started_s;
    if (code == HT_OK)
        code = check_honoured(&asked, built, err);
    ht_milvus_pairs_free(&asked);
    HT_TRY(code);

    bool attributed =
        scraped && ht_milvus_scrape_builds(config->metrics_urls, ref.stop, &after) &&
        ht_milvus_attribute_build(before, after, config->segments, wall_s, &out->build_s);
    if (attributed) {
        self->metrics_s += out->build_s;
        self->clock_s += built->build_s;
        out->build_s_source = "metrics";
    } else if (self->clock_s > 0) { /* as when another build ran beside ours */
        out->build_s = built->build_s * self->metrics_s / self->clock_s;
        out->build_s_source = "scaled-clock";
    } else {
        self->timed_by_clock = true;
        out->build_s = built->build_s;
        out->build_s_source = "clock";
    }
    return HT_OK;
}

static double formula_bytes(const ht_milvus_engine_config *config, ht_milvus_ref ref,
                            const ht_index_spec *index) {
    const ht_corpus *corpus = config->trials.corpus;
    return (double)corpus->count *
           ht_index_row_bytes(index, corpus->space.type, corpus->space.dim,
                              ht_server_release(ht_milvus_version(ref.milvus)));
}

/* By the formula even once it is built, since a server reports stored bytes, which are fewer. */
static ht_code check_headroom(const milvus_engine *self, ht_milvus_ref ref,
                              const ht_index_spec *index, ht_error *err) {
    ht_headroom_need need = {.bytes = formula_bytes(&self->config, ref, index),
                             .segments = self->config.segments,
                             .resource_group = self->config.resource_group,
                             .after_release = self->has_loaded};
    return ht_headroom_check(ref, need, err);
}

static ht_code measure_size(milvus_engine *self, ht_milvus_ref ref, int64_t index_id,
                            const ht_index_spec *index, ht_build *out, ht_error *err) {
    const ht_milvus_engine_config *config = &self->config;
    bool reported = false;
    if (!self->sized_by_formula) {
        ht_milvus_collection collection = {0};
        HT_TRY(ht_milvus_describe(ref, &collection, err));
        reported = ht_milvus_scrape_index_bytes(&self->api_urls, collection.id, index_id, ref.stop,
                                                &out->index_bytes);
        ht_milvus_collection_free(&collection);
    }
    self->sized_by_formula = !reported && !self->has_sized;
    self->has_sized |= reported;
    if (!reported)
        out->index_bytes = formula_bytes(config, ref, index);
    out->index_bytes_source = reported ? "server" : "formula";
    return HT_OK;
}

/* A segment that is served without its graph is scanned, and would show a perfect recall. */
static ht_code wait_until_served(ht_milvus_ref ref, int64_t index_id, size_t rows, ht_error *err) {
    double until_s = ht_clock_s() + 120;
    for (;;) {
        ht_milvus_segments segments = {0};
        HT_TRY(ht_milvus_loaded_segments(ref, &segments, err));
        size_t served = 0;
        for (size_t i = 0; i < segments.count; i++)
            if (segments.items[i].index_id == index_id ||
                segments.items[i].rows < HT_MIN_INDEXED_ROWS)
                served += (size_t)segments.items[i].rows;
        free(segments.items);
        if (!segments.known || served == rows)
            return HT_OK;
        if (ht_clock_s() > until_s)
            return ht_fail(err, HT_EUNAVAILABLE, "look at the query nodes' logs",
                           "Milvus serves %zu of the trial's %zu rows from its index", served,
                           rows);
        HT_TRY(ht_sleep(0.1, ref.stop, err));
    }
}

static ht_code build_in(milvus_engine *self, slot *place, ht_milvus_ref ref,
                        const ht_index_spec *asked, ht_build *out, ht_error *err) {
    HT_TRY(clear(place, ref, err));
    HT_TRY(check_headroom(self, ref, asked, err));
    place->may_be_indexed = true;
    ht_milvus_index built = {0};
    ht_code code = build_timed(self, ref, asked, &built, out, err);
    int64_t index_id = built.id;
    ht_milvus_index_free(&built);
    HT_TRY(code);
    HT_TRY(measure_size(self, ref, index_id, asked, out, err));
    HT_TRY(check_headroom(self, ref, asked, err));
    place->may_be_loaded = self->has_loaded = true;
    HT_TRY(ht_milvus_load(ref, self->config.resource_group, HT_MILVUS_WAIT_S, err));
    return wait_until_served(ref, index_id, self->config.trials.corpus->count, err);
}

/* A release takes up to a second. It waits for the next build here, which may never come. */
static void drop(ht_engine *base, ht_index *index) {
    (void)base;
    if (index)
        ((slot *)index)->in_use = false;
}

ht_code ht_milvus_engine_build(ht_engine *base, const ht_trial_kind *asked, double deadline_s,
                               ht_index **index, ht_build *out, ht_error *err) {
    milvus_engine *self = (milvus_engine *)base;
    const ht_trial_set *trials = &self->config.trials;
    slot *place = self->slots, *end = self->slots + self->config.slots.count;
    while (place < end && place->in_use)
        place++;
    if (place == end)
        return ht_fail(err, HT_EINTERNAL, NULL, "more indexes at once than scratch collections");
    place->target.knob = asked->index.kind->search_knob;
    place->target.refine_k = asked->refine_k;

    ht_stop limit = {.deadline_s = trials->started_s + deadline_s, .parent = trials->stop};
    ht_milvus_ref ref = place->target.ref;
    ref.stop = &limit;
    if (build_in(self, place, ref, &asked->index, out, err) != HT_OK) {
        ht_error ignored;            /* the next build here tries again, and reports it */
        if (err->code == HT_EBUDGET) /* or Milvus builds on while the winner is timed */
            clear(place, place->target.ref, &ignored);
        ht_scratch_explain(self->config.scratch, err);
        return err->code;
    }
    if (trials->scaling && trials->scaling->rows_factor > 0) {
        out->build_s *= trials->scaling->rows_factor;
        out->index_bytes *= trials->scaling->rows_factor;
    }
    place->in_use = true;
    *index = (ht_index *)place;
    return HT_OK;
}

static ht_code build(ht_engine *base, ht_graph_params params, double deadline_s, ht_index **index,
                     ht_build *out, ht_error *err) {
    ht_trial_kind asked = *((milvus_engine *)base)->config.trials.kind;
    asked.index.graph = params;
    if (ht_milvus_engine_build(base, &asked, deadline_s, index, out, err) != HT_OK)
        return ht_wrap(err, "building %s", ht_graph_show(params).text);
    return HT_OK;
}

static ht_code probe(ht_engine *base, ht_index *index, const ht_probe_request *request,
                     ht_probe *out, ht_error *err) {
    milvus_engine *self = (milvus_engine *)base;
    if (ht_prober_run(&self->prober, index, request, out, err) == HT_OK)
        return HT_OK;
    ht_scratch_explain(self->config.scratch, err);
    return ht_wrap(err, "searching a trial index");
}

static double now_s(ht_engine *base) {
    return ht_clock_s() - ((milvus_engine *)base)->config.trials.started_s;
}

static void free_engine(ht_engine *base) {
    ht_strings_free(&((milvus_engine *)base)->api_urls);
    free(base);
}

ht_engine *ht_milvus_engine_new(const ht_milvus_engine_config *config) {
    const ht_trial_set *trials = &config->trials;
    const ht_milvus_field *fields = ht_scratch_fields(config->scratch);
    bool filtered = trials->corpus->matching < trials->corpus->count;
    milvus_engine *self = ht_alloc(1, sizeof *self);
    self->config = *config;
    if (!config->resource_group || !*config->resource_group)
        self->config.resource_group = ht_scratch_resource_group(config->scratch);
    const ht_milvus *milvus = ht_scratch_ref(config->scratch, 0, NULL).milvus;
    if (ht_milvus_is_at_least(milvus, 205, 0))
        self->api_urls = ht_milvus_api_urls(config->metrics_urls, ht_milvus_host(milvus));
    self->sized_by_formula = self->api_urls.count == 0;
    for (size_t i = 0; i < config->slots.count; i++)
        self->slots[i].target = (ht_milvus_target){
            .ref = ht_scratch_ref(config->scratch, config->slots.first + i, trials->stop),
            .key = &fields[HT_SCRATCH_KEY],
            .vector = &fields[HT_SCRATCH_VECTOR],
            .scope = {.filter = filtered ? "matches == true" : NULL},
            .k = (int)trials->query_set->k,
        };
    self->prober = ht_milvus_prober(&self->slots[0].target, trials->query_set, trials->serving);
    self->prober.scaling = trials->scaling;
    self->base = (ht_engine){.traits = ht_prober_traits(&self->prober),
                             .build = build,
                             .probe = probe,
                             .drop = drop,
                             .now_s = now_s,
                             .free = free_engine};
    return &self->base;
}
