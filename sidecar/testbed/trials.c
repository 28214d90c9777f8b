#include "testbed/trials.h"

#include <math.h>
#include <string.h>

#include "common/memory.h"
#include "common/units.h"
#include "engine/scratch_fill.h"
#include "run/connect.h"
#include "workload/parallel.h"

#define DEFAULT_TRIAL_BYTES HT_GIB
#define MAX_REPEAT 64
/* At a fixed ef, misses grow with about this power of a segment's rows (docs/measuring.md). */
#define MISS_GROWTH 0.5
/* One standard deviation of the misses of repeated builds, as a share of them (the same page). */
#define BUILD_SPREAD 0.03
/* A sample's answer also carries the error of its calibration. */
#define SAMPLE_SPREAD 0.06

ht_code ht_trials_open(const ht_run *run, ht_trials *trials, ht_vector_space space,
                       const ht_layout *whole, ht_error *err) {
    size_t rows = ht_layout_rows(whole), typical = ht_layout_typical(whole);
    size_t limit = (size_t)run->search->trial_rows;
    if (limit == 0)
        limit = HT_MAX(DEFAULT_TRIAL_BYTES / ht_vector_bytes(space.type, space.dim), typical);
    if (run->search->max_trial_bytes > 0) {
        size_t allowed =
            (size_t)run->search->max_trial_bytes / ht_vector_bytes(space.type, space.dim);
        limit = HT_MIN(limit, HT_MAX(allowed, HT_MIN_INDEXED_ROWS));
    }
    trials->whole = ht_layout_fit(whole, rows);
    trials->sampled = rows > limit;
    size_t copied = trials->sampled ? HT_MIN(typical, limit) : SIZE_MAX;
    trials->spare = ht_layout_spare_rows(whole);
    return ht_corpus_open(&trials->corpus, space, copied, (uint64_t)run->search->seed, err);
}

ht_code ht_trials_check_server(const ht_milvus *milvus, ht_error *err) {
    if (!ht_milvus_is_service(milvus))
        return HT_OK;
    return ht_fail(err, HT_EINPUT, "run `hnswtune audit`, which finds the `level` to send",
                   "Zilliz Cloud builds an index of its own choice, so there is nothing to tune");
}

ht_code ht_trials_claim(ht_run *run, ht_trials *trials, ht_milvus *milvus, ht_error *err) {
    if (!milvus || trials->servers->trial_uri) {
        HT_TRY(ht_connect_for_trials(trials->servers, run->stop, &trials->own_milvus, err));
        milvus = trials->own_milvus;
    }
    HT_TRY(ht_trials_check_server(milvus, err));
    /* A tiny budget is no reason to fail where nobody has to be waited for. */
    ht_stop budget = ht_run_budget(run);
    budget.deadline_s = fmax(budget.deadline_s, ht_clock_s() + 10);
    ht_scratch_config config = {.milvus = milvus,
                                .database = trials->servers->scratch_database,
                                .fallback_database = run->workload->database,
                                .run_id = run->id,
                                .space = trials->corpus.space,
                                .with_merged = trials->merged_segments > 0,
                                .stop = &budget,
                                .notices = &run->notices};
    return ht_scratch_claim(&config, &trials->scratch, err);
}

static void open_query_set(const ht_run *run, ht_trials *trials, const ht_queries *queries) {
    ht_query_set *query_set = &trials->query_set;
    const ht_corpus *corpus = &trials->corpus;
    ht_queries_open_set(queries, (ht_span){0, queries->vectors.count}, corpus->space,
                        (size_t)run->workload->k, &queries->trial_correction, query_set);
    ht_queries_split(queries, (size_t)run->workload->query_count, &query_set->search,
                     &query_set->confirm);
    size_t all_rows = ht_layout_rows(&trials->whole);
    trials->scaling.rows_factor = (double)all_rows / (double)HT_MAX(corpus->count, 1);
    trials->scaling.repeat = trials->sampled ? HT_MIN(trials->whole.count, MAX_REPEAT) : 1;
}

ht_code ht_trials_solve(const ht_run *run, ht_trials *trials, const ht_queries *queries,
                        ht_error *err) {
    open_query_set(run, trials, queries);
    ht_run_step(run, 0, "Finding exact neighbours among the %s rows of the trials",
                ht_show_count((double)trials->corpus.count).text);
    ht_stop budget = ht_run_budget(run);
    return ht_query_set_solve(&trials->query_set, &trials->corpus, &budget, err);
}

static void warn_of_layout(ht_run *run, const ht_layout *wanted, const ht_layout *got) {
    double want = (double)ht_layout_typical(wanted), have = (double)ht_layout_typical(got);
    if (fabs(have - want) > 0.25 * want)
        ht_notice(&run->notices, "copy-differs",
                  "Milvus made trial segments of about %s rows instead of %s. Recall at a "
                  "given ef depends on that size, so audit again after rebuilding.",
                  ht_show_count(have).text, ht_show_count(want).text);
}

ht_trial_set ht_trials_for_engine(const ht_run *run, const ht_trials *trials) {
    return (ht_trial_set){.kind = &trials->kind,
                          .corpus = &trials->corpus,
                          .query_set = &trials->query_set,
                          .serving = ht_run_serving(run),
                          .scaling = &trials->scaling,
                          .started_s = run->started_s,
                          .stop = run->stop};
}

void ht_trials_allow_for_growth(ht_trials *trials, double growth) {
    /* Over a few held-out rows the rule is sure enough to correct the recall itself. */
    double *factor =
        trials->sampled ? &trials->engine->traits.miss_factor : &trials->scaling.growth;
    *factor = pow(fmax(growth, 1), MISS_GROWTH);
    trials->engine->traits.miss_spread = trials->sampled ? SAMPLE_SPREAD : BUILD_SPREAD;
}

static ht_engine *engine_on(ht_run *run, ht_trials *trials, ht_span slots,
                            const ht_layout *layout) {
    ht_milvus_engine_config config = {
        .trials = ht_trials_for_engine(run, trials),
        .scratch = trials->scratch,
        .slots = slots,
        .metrics_urls = &trials->metrics_urls,
        .resource_group = trials->servers->resource_group,
    };
    for (size_t i = 0; i < layout->count; i++)
        config.segments += layout->rows[i] >= HT_MIN_INDEXED_ROWS;
    return ht_milvus_engine_new(&config);
}

static void make_engines(ht_run *run, ht_trials *trials, const ht_layout *layout,
                         const ht_layout *merged) {
    trials->engine = engine_on(run, trials, (ht_span){0, HT_MAX_INDEXES}, layout);
    if (merged->count)
        trials->merged_engine = engine_on(run, trials, (ht_span){HT_MERGED_SLOT, 1}, merged);
    ht_trials_allow_for_growth(trials, (double)ht_layout_typical(&trials->whole) /
                                           (double)HT_MAX(ht_layout_typical(layout), 1));
}

enum { COPYING, SOLVING, CHORES };

/* Most of copying is waiting for Milvus, so the exact neighbours are found meanwhile. */
typedef struct {
    ht_trials *trials;
    ht_layout wanted, merged, got;
    ht_stop stop;
    ht_error errors[CHORES];
} preparation;

static void do_chore(void *context, size_t chore, size_t thread) {
    (void)thread;
    preparation *self = context;
    ht_trials *trials = self->trials;
    ht_error err;
    ht_code code = chore == SOLVING
                       ? ht_query_set_solve(&trials->query_set, &trials->corpus, &self->stop, &err)
                       : ht_scratch_fill(trials->scratch, &trials->corpus, &self->wanted,
                                         &self->merged, &self->stop, &self->got, &err);
    if (code == HT_OK)
        return;
    self->errors[chore] = err;
    if (code != HT_EBUDGET)
        atomic_store(&self->stop.requested, true);
}

ht_code ht_trials_start_milvus(ht_run *run, ht_trials *trials, const ht_queries *queries,
                               const ht_trial_kind *today, ht_error *err) {
    size_t rows = trials->corpus.count;
    preparation chores = {
        .trials = trials,
        .wanted = ht_layout_fit(trials->sampled ? &(ht_layout){0} : &trials->whole, rows),
        .stop = ht_run_budget(run)};
    for (size_t i = 0, count = trials->merged_segments; i < count; i++)
        ht_layout_add(&chores.merged, rows * (i + 1) / count - rows * i / count);
    open_query_set(run, trials, queries);
    ht_run_step(run, 0, "Copying %s rows into scratch collections, and finding exact neighbours",
                ht_show_count((double)rows).text);
    ht_parallel_run(CHORES, CHORES, do_chore, &chores);
    ht_code code = HT_OK;
    for (size_t i = 0; i < CHORES; i++) {
        if (chores.errors[i].code != HT_OK && (code == HT_OK || code == HT_ECANCELLED)) {
            *err = chores.errors[i];
            code = err->code;
        }
    }
    if (code == HT_OK) {
        warn_of_layout(run, &chores.wanted, &chores.got);
        trials->kind =
            today && ht_index_has_graph(&today->index)
                ? (ht_trial_kind){ht_index_explicit(&today->index), today->refine_k}
                : (ht_trial_kind){ht_index_hnsw(trials->corpus.space.metric, (ht_graph_params){0}),
                                  0};
        trials->metrics_urls =
            ht_metrics_urls(trials->servers, ht_scratch_ref(trials->scratch, 0, NULL).milvus);
        make_engines(run, trials, &chores.got, &chores.merged);
    }
    ht_layout_free(&chores.wanted);
    ht_layout_free(&chores.merged);
    ht_layout_free(&chores.got);
    return code;
}

bool ht_trials_may_mislead(const ht_trials *trials) {
    /* Under a tighter filter, source/filter_locality.h has already laid the copy out like its
     * source. */
    size_t matching = trials->corpus.matching, rows = trials->corpus.count;
    bool filtered = matching < rows && (double)matching > HT_SCANNED_SHARE * (double)rows;
    return trials->sampled || (filtered && trials->whole.count > 1);
}

void ht_trials_calibrate(ht_trials *trials, ht_calibration calibration) {
    if (calibration.miss_factor == 0)
        return;
    trials->calibration = calibration;
    trials->query_set.depth = calibration.depth;
    trials->scaling.miss_factor = calibration.miss_factor;
    trials->engine->traits.miss_factor = 1; /* the calibration covers the size of the segments */
    trials->engine->traits.truth_margin = calibration.truth_margin;
}

void ht_trials_use(ht_trials *trials, const ht_trial_kind *kind, bool todays) {
    const ht_calibration *fitted = &trials->calibration;
    trials->kind = *kind;
    if (fitted->miss_factor == 0)
        return;
    trials->query_set.depth = todays ? fitted->depth : trials->query_set.k;
    trials->scaling.miss_factor = todays ? fitted->miss_factor : fmax(fitted->miss_factor, 1);
}

void ht_trials_close(ht_trials *trials) {
    if (trials->engine)
        trials->engine->free(trials->engine);
    if (trials->merged_engine)
        trials->merged_engine->free(trials->merged_engine);
    ht_scratch_free(trials->scratch);
    ht_strings_free(&trials->metrics_urls);
    ht_milvus_close(trials->own_milvus);
    ht_layout_free(&trials->whole);
    ht_query_set_close(&trials->query_set);
    ht_corpus_close(&trials->corpus);
}
