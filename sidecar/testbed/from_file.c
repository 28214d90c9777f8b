#include "testbed/from_file.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "common/units.h"
#include "engine/holdout.h"
#include "engine/replay_engine.h"
#include "testbed/library_trials.h"
#include "workload/synthetic.h"
#include "workload/vector_file.h"

#define BLOCK_VALUES HT_MIB
/* What compaction lets a Milvus segment grow to. */
#define SEGMENT_BYTES HT_GIB

typedef struct {
    const ht_input_options *input;
    size_t dim, rows;  /* set by the first pass */
    ht_corpus *corpus; /* NULL in the first pass, which only counts and checks */
    ht_queries *queries;
    size_t to_hold_out;
    ht_random random;
} file_pass;

static ht_code take_row(file_pass *pass, const float *row, size_t number, ht_error *err) {
    ht_queries *queries = pass->queries;
    size_t lacking = pass->to_hold_out - queries->held_out;
    if (number >= pass->rows || ht_random_below(&pass->random, pass->rows - number) >= lacking ||
        ht_query_is_void(row, pass->corpus->space))
        return ht_corpus_offer(pass->corpus, row, (int64_t)number, true, err);
    ht_vectors_append(&queries->vectors, row, 1);
    queries->held_ids[queries->held_out++] = (int64_t)number;
    return HT_OK;
}

static ht_code pass_over(const ht_run *run, file_pass *pass, ht_error *err) {
    ht_vector_file *file = NULL;
    HT_TRY(ht_vector_file_open(pass->input->data, HT_FILE_DATA, &file, err));
    size_t dim = ht_vector_file_dim(file), block = BLOCK_VALUES / dim, seen = 0;
    float *rows = ht_alloc(block * dim, sizeof *rows);
    ht_code code = HT_OK;
    if (pass->corpus && dim != pass->dim)
        code = ht_fail(err, HT_EINPUT, "wait until it is written", "the data file has changed");
    for (size_t count = 1; code == HT_OK && count > 0; seen += count) {
        code = ht_vector_file_read(file, rows, block, &count, err);
        for (size_t i = 0; code == HT_OK && pass->corpus && i < count; i++)
            code = take_row(pass, rows + i * dim, seen + i, err);
        if (code == HT_OK)
            code = ht_stop_check(run->stop, err);
    }
    pass->dim = dim;
    pass->rows = seen;
    free(rows);
    ht_vector_file_close(file);
    return code;
}

static ht_code make_synthetic(const ht_run *run, const ht_corpus *corpus, size_t count, double step,
                              ht_random *random, ht_vectors *out, ht_error *err) {
    ht_vector_space space = corpus->space;
    float *seeds = ht_alloc(count * space.dim, sizeof *seeds);
    float *a = ht_alloc(3 * space.dim, sizeof *a), *b = a + space.dim, *query = b + space.dim;
    ht_code code = HT_OK;
    for (size_t i = 0; code == HT_OK && i < count; i++)
        code = ht_corpus_read(corpus, ht_random_below(random, corpus->count), 1,
                              seeds + i * space.dim, err);
    ht_query_set around;
    ht_query_set_open(&around, space, seeds, count, HT_SYNTHETIC_NEIGHBOURS + 1);
    if (code == HT_OK)
        code = ht_query_set_solve(&around, corpus, run->stop, err);
    for (size_t i = 0; code == HT_OK && i < count; i++) {
        size_t found, rank_a, rank_b;
        const ht_neighbour *others = ht_truth_neighbours(around.truth, i, &found) + 1;
        ht_synthetic_pick(random, found - 1, &rank_a, &rank_b);
        code = ht_corpus_read(corpus, (size_t)others[rank_a].id, 1, a, err);
        if (code == HT_OK)
            code = ht_corpus_read(corpus, (size_t)others[rank_b].id, 1, b, err);
        const float *seed = seeds + i * space.dim;
        ht_synthetic_query(seed, a, b, step, space.dim, space.type, space.metric, query);
        if (!ht_query_is_void(seed, space) && !ht_query_is_void(query, space))
            ht_vectors_append(out, query, 1);
    }
    ht_query_set_close(&around);
    free(seeds);
    free(a);
    return code;
}

/* Makes up for rows that cannot be held out, with synthetic queries and their correction. */
static ht_code add_synthetic(const ht_run *run, const ht_trials *trials, size_t count,
                             ht_random *random, ht_queries *queries, ht_error *err) {
    const ht_corpus *corpus = &trials->corpus;
    size_t dim = corpus->space.dim,
           rows = HT_MIN(corpus->count, ht_holdout_sample_rows(corpus->count, dim));
    ht_vectors sample = {ht_alloc(rows, dim * sizeof(float)), rows, dim, rows};
    ht_holdout_plan plan = {.space = corpus->space,
                            .params =
                                ht_holdout_typical_trial(run->search->space, (ht_graph_params){0}),
                            .k = (size_t)run->workload->k,
                            .queries = (size_t)run->workload->query_count,
                            .matching_share = 1,
                            .layout = &trials->whole,
                            .seed = (uint64_t)run->search->seed,
                            .stop = run->stop};
    double step = 0;
    ht_code code = HT_OK;
    for (size_t i = 0; code == HT_OK && i < rows; i++)
        code = ht_corpus_read(corpus, i * corpus->count / rows, 1, ht_vectors_row(&sample, i), err);
    if (code == HT_OK)
        code = ht_holdout_measure(&plan, &sample, &step, &queries->trial_correction, err);
    ht_vectors_free(&sample);
    return code == HT_OK ? make_synthetic(run, corpus, count, step, random, &queries->vectors, err)
                         : code;
}

static ht_code read_rows(ht_run *run, ht_trials *trials, file_pass *pass, ht_error *err) {
    ht_queries *queries = pass->queries;
    size_t wanted = queries->origin ? 0 : 2 * (size_t)run->workload->query_count;
    size_t most = ht_queries_most(run, pass->dim);
    queries->capped |= wanted > most;
    wanted = HT_MIN(wanted, most);
    pass->corpus = &trials->corpus;
    pass->to_hold_out = HT_MIN(wanted, trials->spare);
    queries->held_ids = ht_alloc(pass->to_hold_out, sizeof *queries->held_ids);
    ht_run_step(run, 0, "Reading %s rows", ht_show_count((double)pass->rows).text);
    HT_TRY(pass_over(run, pass, err));
    ht_corpus_seal(&trials->corpus);
    ht_random_shuffle(&pass->random, queries->vectors.values, queries->held_out,
                      pass->dim * sizeof(float));
    if (queries->held_out < wanted && !ht_held_out_suffices(queries->held_out, wanted / 2))
        HT_TRY(add_synthetic(run, trials, wanted - queries->held_out, &pass->random, queries, err));
    if (queries->vectors.count == 0)
        return ht_fail(err, HT_EINPUT, "check how the rows were embedded and saved",
                       "every row drawn from %s is a zero vector, which has no neighbours under %s",
                       pass->input->data, ht_metric_name(trials->corpus.space.metric));
    ht_queries_warn(run, queries);
    return HT_OK;
}

static ht_code open_trials(const ht_run *run, ht_trials *trials, ht_vector_space space,
                           const file_pass *pass, ht_error *err) {
    size_t rows = pass->rows;
    size_t segment_rows = pass->input->engine == HT_ENGINE_MILVUS
                              ? SEGMENT_BYTES / ht_vector_bytes(space.type, space.dim)
                              : rows;
    ht_layout whole = {0};
    for (size_t first = 0; first < rows; first += segment_rows)
        ht_layout_add(&whole, HT_MIN(segment_rows, rows - first));
    ht_code code = ht_trials_open(run, trials, space, &whole, err);
    ht_layout_free(&whole);
    return code;
}

static ht_code start_engine(ht_run *run, ht_trials *trials, file_pass *pass, ht_error *err) {
    if (pass->input->engine != HT_ENGINE_MILVUS) {
        HT_TRY(read_rows(run, trials, pass, err));
        HT_TRY(ht_trials_solve(run, trials, pass->queries, err));
        return ht_trials_start_library(run, pass->input, trials, err);
    }
    HT_TRY(ht_trials_claim(run, trials, NULL, err));
    HT_TRY(read_rows(run, trials, pass, err));
    return ht_trials_start_milvus(run, trials, pass->queries, NULL, err);
}

ht_code ht_trials_from_file(ht_run *run, const ht_input_options *input, ht_trials *trials,
                            ht_queries *queries, ht_error *err) {
    if (!input->metric_given)
        return ht_fail(err, HT_EINPUT, "add --metric L2, IP or COSINE", "--data needs a metric");
    HT_TRY(ht_vector_file_check_metric(input->data, (ht_metric)input->metric, err));
    file_pass pass = {.input = input,
                      .queries = queries,
                      .random = ht_random_make((uint64_t)run->search->seed, "file queries")};
    HT_TRY(pass_over(run, &pass, err));
    if (pass.rows < HT_MIN_INDEXED_ROWS)
        return ht_fail(err, HT_EINPUT, "so few are best searched exactly",
                       "%s has %zu rows, and tuning needs 1,024", input->data, pass.rows);
    ht_vector_space space = {HT_FLOAT32, pass.dim, (ht_metric)input->metric};
    HT_TRY(ht_queries_load(run, NULL, space, queries, err));
    HT_TRY(open_trials(run, trials, space, &pass, err));
    HT_TRY(start_engine(run, trials, &pass, err));
    ht_queries_warn_of_stored(run, queries, &trials->query_set);
    return HT_OK;
}

static ht_code check_columns(const ht_target *target, const ht_surface *surface, ht_error *err) {
    const struct {
        const char *option;
        double limit;
        ht_surface_column column;
    } needs[] = {
        {"min-hard-recall", target->min_hard_recall, HT_SURFACE_HARD_RECALL},
        {"max-p95", target->max_p95_ms, HT_SURFACE_P95_MS},
        {"max-p99", target->max_p99_ms, HT_SURFACE_P99_MS},
        {"max-index-size", target->max_index_bytes, HT_SURFACE_INDEX_BYTES},
    };
    for (size_t i = 0; i < HT_COUNT(needs); i++)
        if (needs[i].limit > 0 && isnan(surface->rows[0].values[needs[i].column]))
            return ht_fail(err, HT_EINPUT, "leave the limit out, or record the surface again",
                           "--%s needs the column %s, which the surface lacks", needs[i].option,
                           ht_surface_column_name(needs[i].column));
    return HT_OK;
}

static ht_code narrow(const char *option, ht_range *range, ht_range recorded, ht_error *err) {
    *range = (ht_range){HT_MAX(range->lo, recorded.lo), HT_MIN(range->hi, recorded.hi)};
    if (range->lo > range->hi)
        return ht_fail(err, HT_EINPUT, "choose a range that the surface covers",
                       "--%s lies outside the surface's %d-%d", option, recorded.lo, recorded.hi);
    return HT_OK;
}

static ht_code check_surface(const ht_run *run, const ht_surface *surface, ht_search_space *space,
                             ht_error *err) {
    ht_search_space recorded = ht_surface_space(surface);
    HT_TRY(check_columns(run->target, surface, err));
    HT_TRY(narrow("m-range", &space->m, recorded.m, err));
    HT_TRY(narrow("efc-range", &space->efc, recorded.efc, err));
    return narrow("ef-range", &space->ef, recorded.ef, err);
}

ht_code ht_engine_from_surface(const ht_run *run, const ht_input_options *input,
                               ht_search_space *space, ht_engine **engine, ht_error *err) {
    ht_surface surface = {0};
    ht_code code = ht_surface_read(input->replay, &surface, err);
    if (code == HT_OK)
        code = check_surface(run, &surface, space, err);
    if (code == HT_OK) {
        *engine =
            ht_replay_engine_new(&surface, (ht_noise)input->replay_noise,
                                 (uint64_t)run->search->seed, (int)run->workload->k, run->stop);
        /* CHAT is the yardstick, so it replays as published: one run a probe, and no reference. */
        (*engine)->traits.steady_clock |= run->search->strategy == HT_STRATEGY_CHAT;
    }
    ht_surface_free(&surface);
    return code;
}
