#include "job/sweep.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/stats.h"
#include "common/units.h"
#include "engine/surface.h"
#include "job/lifecycle.h"
#include "options/options.h"
#include "search/timing.h"
#include "testbed/baseline.h"
#include "testbed/testbed.h"

/* The reference is the grid's point nearest to this one: usual, and quick to build. */
#define REFERENCE_M 16
#define REFERENCE_EFC 64
#define REFERENCE_EF 40
#define NOTABLE_NOISE 0.05

/* The grid of a sweep, and the order of its builds. */

#define HT_MAX_TICKS 64

typedef struct {
    int values[HT_MAX_TICKS]; /* ascending */
    int count;
} ht_grid_axis;

typedef struct {
    ht_grid_axis m, efc, ef;
} ht_grid;

/* Positions on the axes of M and efConstruction: one build, and a block of builds. */
typedef struct {
    int m, efc;
} ht_cell;

typedef struct {
    ht_range m, efc;
} ht_block;

static const ht_grid usual = {
    {{4, 6, 8, 12, 16, 24, 32, 48, 64}, 9},
    {{8, 16, 32, 64, 128, 256, 512, 1024}, 8},
    {{10, 14, 20, 28, 40, 56, 80, 128, 200, 320, 560, 1024}, 12},
};

static void insert(ht_grid_axis *axis, int value) {
    int at = 0;
    while (at < axis->count && axis->values[at] < value)
        at++;
    if (at < axis->count && axis->values[at] == value)
        return;
    memmove(axis->values + at + 1, axis->values + at, (size_t)(axis->count++ - at) * sizeof(int));
    axis->values[at] = value;
}

static ht_code read_axis(const char *name, const ht_strings *list, int64_t least,
                         ht_grid_axis *axis, ht_range *range, ht_error *err) {
    char *range_name = ht_format("%s-range", name);
    const ht_option *limits = ht_option_find(range_name, NULL);
    free(range_name);
    if (list->count > HT_MAX_TICKS)
        return ht_fail(err, HT_EINPUT, "list fewer: a replay interpolates between them",
                       "--%s-values has more than %d values", name, HT_MAX_TICKS);
    for (size_t i = 0; i < list->count; i++) {
        int64_t value;
        if (ht_parse_integer(list->items[i], HT_MAX(least, limits->lo), limits->hi, &value, err) !=
            HT_OK)
            return ht_wrap(err, "--%s-values", name);
        insert(axis, (int)value);
        *range = (ht_range){axis->values[0], axis->values[axis->count - 1]};
    }
    return HT_OK;
}

/* Reads the lists that the options give, and makes their ends the ranges of *space. The other axes
 * stay empty. */
static ht_code grid_read(const ht_options *options, ht_grid *grid, ht_search_space *space,
                         ht_error *err) {
    const ht_sweep_options *given = &options->sweep;
    *grid = (ht_grid){0};
    HT_TRY(read_axis("m", &given->m_values, 0, &grid->m, &space->m, err));
    HT_TRY(read_axis("efc", &given->efc_values, 0, &grid->efc, &space->efc, err));
    return read_axis("ef", &given->ef_values, options->workload.k, &grid->ef, &space->ef, err);
}

static ht_code complete_axis(const char *name, ht_grid_axis *axis, const ht_grid_axis *values,
                             ht_range range, ht_error *err) {
    if (axis->count > 0) {
        bool below = axis->values[0] < range.lo;
        if (below || axis->values[axis->count - 1] > range.hi)
            return ht_fail(err, HT_EINPUT, "leave out the values beyond that",
                           "--%s-values: this input has nothing %s %d", name,
                           below ? "below" : "above", below ? range.lo : range.hi);
        return HT_OK;
    }
    insert(axis, range.lo);
    insert(axis, range.hi);
    for (int i = 0; i < values->count; i++)
        insert(axis, HT_CLAMP(values->values[i], range.lo, range.hi));
    return HT_OK;
}

/* Fills the empty axes with the usual values within `space`, and its ends. */
static ht_code grid_complete(ht_grid *grid, ht_search_space space, ht_error *err) {
    HT_TRY(complete_axis("m", &grid->m, &usual.m, space.m, err));
    HT_TRY(complete_axis("efc", &grid->efc, &usual.efc, space.efc, err));
    return complete_axis("ef", &grid->ef, &usual.ef, space.ef, err);
}

/* a position */
static int grid_axis_nearest(const ht_grid_axis *axis, int value) {
    int best = 0;
    for (int i = 1; i < axis->count; i++)
        if (fabs(log((double)axis->values[i] / value)) <
            fabs(log((double)axis->values[best] / value)))
            best = i;
    return best;
}

static int length(ht_range range) {
    return range.hi - range.lo + 1;
}

/* Adds a position on the side that has less so far, and returns it. */
static int widen(ht_range *range, int centre, int count) {
    bool down =
        range->hi == count - 1 || (range->lo > 0 && centre - range->lo <= range->hi - centre);
    return down ? --range->lo : ++range->hi;
}

/* Lists every cell, so that those listed so far always fill a block round `first`, or nearly. */
static void grid_order(const ht_grid *grid, ht_cell first, ht_cell *order) {
    ht_block block = {{first.m, first.m}, {first.efc, first.efc}};
    *order++ = first;
    while (length(block.m) < grid->m.count || length(block.efc) < grid->efc.count) {
        if (length(block.m) * grid->efc.count <= length(block.efc) * grid->m.count) {
            int m = widen(&block.m, first.m, grid->m.count);
            for (int efc = block.efc.lo; efc <= block.efc.hi; efc++)
                *order++ = (ht_cell){m, efc};
        } else {
            int efc = widen(&block.efc, first.efc, grid->efc.count);
            for (int m = block.m.lo; m <= block.m.hi; m++)
                *order++ = (ht_cell){m, efc};
        }
    }
}

/* The largest block among `count` cells; count > 0. */
static ht_block grid_largest_block(const ht_grid *grid, const ht_cell *cells, size_t count) {
    uint64_t rows[HT_MAX_TICKS] = {0}; /* by M: a bit for each efConstruction */
    for (size_t i = 0; i < count; i++)
        rows[cells[i].m] |= (uint64_t)1 << (unsigned)cells[i].efc;
    ht_block best = {{cells->m, cells->m}, {cells->efc, cells->efc}};
    for (int lo = 0; lo < grid->m.count; lo++) {
        uint64_t shared = UINT64_MAX;
        for (int hi = lo; hi < grid->m.count; hi++) {
            shared &= rows[hi];
            for (int efc = 0, run = 0; efc < grid->efc.count; efc++) {
                run = shared >> (unsigned)efc & 1U ? run + 1 : 0;
                if (run * (hi - lo + 1) > length(best.m) * length(best.efc))
                    best = (ht_block){{lo, hi}, {efc - run + 1, efc}};
            }
        }
    }
    return best;
}

static bool block_holds(ht_block block, ht_cell cell) {
    return cell.m >= block.m.lo && cell.m <= block.m.hi && cell.efc >= block.efc.lo &&
           cell.efc <= block.efc.hi;
}

/* What a sweep has measured, and the surface that it makes. */

typedef struct {
    ht_cell cell;
    ht_surface_row row;    /* speeds are as if the reference ran at 1 QPS, if there was one */
    double reference_qps;  /* meanwhile; 1 without a reference */
    double *query_recalls; /* owned; NULL where the engine has only their mean */
} ht_sample;

/* Starts as {.queries = ...}. */
typedef struct {
    size_t queries;
    ht_sample *samples;
    size_t count, capacity;
} ht_samples;

#define HARD_SHARE 0.2
#define PASSING_RECALL 0.95

typedef struct {
    size_t query;
    double failures, misses;
} query_effort;

static void samples_add(ht_samples *record, ht_sample sample) {
    record->samples =
        ht_grow(record->samples, &record->capacity, record->count + 1, sizeof *record->samples);
    record->samples[record->count++] = sample;
}

static int hardest_first(const void *left, const void *right) {
    const query_effort *a = left, *b = right;
    if (a->failures != b->failures)
        return a->failures > b->failures ? -1 : 1;
    if (a->misses != b->misses)
        return a->misses > b->misses ? -1 : 1;
    return (a->query > b->query) - (a->query < b->query);
}

/* A query's effort is the number of steps of ef that it needs, summed over all builds. Choosing on
 * one build would pick that build's bad luck, and lower its hard recall alone. */
static void fill_recall_columns(ht_samples *record) {
    size_t queries = record->queries, hard = (size_t)ceil(HARD_SHARE * (double)queries);
    query_effort *efforts = ht_alloc(queries, sizeof *efforts);
    for (size_t query = 0; query < queries; query++) {
        efforts[query].query = query;
        for (size_t i = 0; i < record->count; i++) {
            double recall = record->samples[i].query_recalls[query];
            efforts[query].failures += recall < PASSING_RECALL;
            efforts[query].misses += 1 - recall;
        }
    }
    qsort(efforts, queries, sizeof *efforts, hardest_first);
    for (ht_sample *sample = record->samples; sample < record->samples + record->count; sample++) {
        double sum = 0, *values = sample->row.values;
        for (size_t i = 0; i < hard; i++)
            sum += sample->query_recalls[efforts[i].query];
        values[HT_SURFACE_HARD_RECALL] = fmax(0, sum / (double)hard);
        values[HT_SURFACE_RECALL_SD] =
            fmin(1, ht_standard_deviation(sample->query_recalls, queries));
    }
    free(efforts);
}

static int by_parameters(const void *left, const void *right) {
    const double *a = ((const ht_sample *)left)->row.values;
    const double *b = ((const ht_sample *)right)->row.values;
    for (size_t axis = 0; axis < HT_SURFACE_AXES; axis++)
        if (a[axis] != b[axis])
            return a[axis] < b[axis] ? -1 : 1;
    return 0;
}

static double usual_reference_qps(const ht_samples *record) {
    double *speeds = ht_alloc(record->count, sizeof *speeds);
    for (size_t i = 0; i < record->count; i++)
        speeds[i] = record->samples[i].reference_qps;
    double median = ht_quantile(speeds, record->count, 0.5);
    free(speeds);
    return median;
}

static void add_row(ht_text *csv, ht_surface_row row, double reference_qps, const bool *lacking) {
    row.values[HT_SURFACE_QPS] *= reference_qps;
    row.values[HT_SURFACE_P95_MS] /= reference_qps;
    row.values[HT_SURFACE_P99_MS] /= reference_qps;
    for (size_t column = 0; column < HT_SURFACE_COLUMNS; column++)
        if (!lacking[column])
            ht_text_add(csv, column == HT_SURFACE_INDEX_BYTES ? "%s%.0f" : "%s%.7g",
                        column ? "," : "", row.values[column]);
    ht_text_add(csv, "\n");
}

/* The CSV of a block's samples, without the columns that any of them lacks. The caller frees it. */
static char *samples_csv(ht_samples *record, ht_block block) {
    qsort(record->samples, record->count, sizeof *record->samples, by_parameters);
    if (record->samples[0].query_recalls)
        fill_recall_columns(record);
    bool lacking[HT_SURFACE_COLUMNS] = {0};
    ht_text csv = {0};
    for (size_t column = 0; column < HT_SURFACE_COLUMNS; column++) {
        for (size_t i = 0; i < record->count; i++)
            lacking[column] |= !isfinite(record->samples[i].row.values[column]);
        if (!lacking[column])
            ht_text_add(&csv, "%s%s", column ? "," : "",
                        ht_surface_column_name((ht_surface_column)column));
    }
    ht_text_add(&csv, "\n");
    double reference_qps = usual_reference_qps(record);
    for (size_t i = 0; i < record->count; i++)
        if (block_holds(block, record->samples[i].cell))
            add_row(&csv, record->samples[i].row, reference_qps, lacking);
    return ht_text_take(&csv);
}

static void samples_free(ht_samples *record) {
    for (size_t i = 0; i < record->count; i++)
        free(record->samples[i].query_recalls);
    free(record->samples);
    *record = (ht_samples){0};
}

typedef struct {
    ht_job job;
    ht_testbed testbed;
    ht_baseline baseline;
    ht_surface replayed; /* without rows unless the input is a replay */
    ht_grid grid;
    ht_cell *order;
    size_t finished, total; /* of `order` */
    ht_arm reference;
    ht_samples record;
    double noise_sum; /* of the timings' relative standard errors */
} sweeper;

/* Restates speeds that were measured at `measured_qps` as they would be at `qps`. */
static void set_speed(ht_surface_row *row, double qps, const ht_probe *timed, double measured_qps) {
    row->values[HT_SURFACE_QPS] = qps;
    row->values[HT_SURFACE_P95_MS] = timed->p95_ms * measured_qps / qps;
    row->values[HT_SURFACE_P99_MS] = timed->p99_ms * measured_qps / qps;
}

static ht_code measure_speed(sweeper *self, ht_arm subject, const ht_probe *whole,
                             ht_sample *sample, ht_error *err) {
    if (subject.engine->traits.steady_clock) {
        set_speed(&sample->row, whole->qps, whole, whole->qps);
        sample->reference_qps = 1;
        return HT_OK;
    }
    ht_timing_plan plan = {.load = HT_LOAD_SERVING, .seconds = self->job.run.search->timing_s};
    ht_timing timing;
    HT_TRY(ht_timing_run((ht_arm[]){subject, self->reference}, 2, &plan, &timing, err));
    /* A replay gives no single query's latency. */
    const ht_probe *timed = self->replayed.rows ? whole : &timing.sides[0].speed;
    set_speed(&sample->row, timing.ratio, timed, timed->qps);
    sample->reference_qps =
        1 / ht_overhead_add(&self->baseline.overhead, HT_TIME_QUERY, 1 / timing.sides[1].speed.qps);
    self->noise_sum += timing.ratio_se;
    return HT_OK;
}

static ht_code measure(sweeper *self, ht_arm subject, ht_sample *sample, ht_error *err) {
    ht_engine *engine = subject.engine;
    HT_TRY(ht_stop_check(self->job.run.stop, err));
    if (engine->now_s(engine) > self->job.run.search->budget_s)
        return ht_fail(err, HT_EBUDGET, "raise --budget", "the budget ran out");
    ht_probe_request request = {.ef = subject.ef,
                                .load =
                                    engine->traits.steady_clock ? HT_LOAD_SERVING : HT_LOAD_RANKING,
                                .query_recalls = sample->query_recalls};
    ht_probe whole;
    HT_TRY(engine->probe(engine, subject.index, &request, &whole, err));
    sample->row.values[HT_SURFACE_RECALL] = whole.recall;
    return measure_speed(self, subject, &whole, sample, err);
}

static ht_code measure_index(sweeper *self, ht_index *index, ht_graph_params params,
                             const ht_build *build, ht_error *err) {
    for (int i = 0; i < self->grid.ef.count; i++) {
        int ef = self->grid.ef.values[i];
        ht_sample sample = {.cell = self->order[self->finished]};
        if (self->replayed.rows) /* for what only single queries could tell */
            sample.row = ht_surface_at(&self->replayed, params, ef);
        else
            sample.query_recalls = ht_alloc(self->record.queries, sizeof(double));
        double *values = sample.row.values;
        values[HT_SURFACE_M] = params.m;
        values[HT_SURFACE_EFC] = params.efc;
        values[HT_SURFACE_EF] = ef;
        values[HT_SURFACE_BUILD_S] = build->build_s;
        values[HT_SURFACE_INDEX_BYTES] = build->index_bytes;
        ht_code code = measure(self, (ht_arm){self->reference.engine, index, ef}, &sample, err);
        if (code != HT_OK) {
            free(sample.query_recalls);
            return code;
        }
        samples_add(&self->record, sample);
    }
    return HT_OK;
}

static ht_code sweep_next(sweeper *self, ht_error *err) {
    ht_engine *engine = self->reference.engine;
    ht_cell cell = self->order[self->finished];
    ht_graph_params params = {self->grid.m.values[cell.m], self->grid.efc.values[cell.efc]};
    double budget_s = self->job.run.search->budget_s;
    double done =
        fmax((double)self->finished / (double)self->total, engine->now_s(engine) / budget_s);
    ht_run_step(&self->job.run, fmin(done, 1), "Measuring %s (%zu of %zu)",
                ht_graph_show(params).text, self->finished + 1, self->total);
    ht_index *index = NULL;
    ht_build build;
    HT_TRY(engine->build(engine, params, budget_s, &index, &build, err));
    if (!self->reference.index)
        self->reference.index = index;
    ht_code code = measure_index(self, index, params, &build, err);
    if (index != self->reference.index)
        engine->drop(engine, index);
    self->finished += code == HT_OK;
    return code;
}

static ht_code prepare(sweeper *self, ht_error *err) {
    ht_run *run = &self->job.run;
    ht_testbed *testbed = &self->testbed;
    ht_trials *trials = &testbed->trials;
    HT_TRY(ht_testbed_check(run, &self->job.options->input, err));
    HT_TRY(ht_testbed_open(run, &self->job.audit_setup, &self->job.options->input, testbed, err));
    HT_TRY(ht_testbed_copy(run, testbed, err));
    if (testbed->audited && (ht_trials_may_mislead(trials) || trials->own_milvus))
        HT_TRY(ht_baseline_prepare(run, &testbed->audit, trials, true, &self->baseline, err));
    ht_trials_calibrate(trials, self->baseline.calibration);
    return HT_OK;
}

static ht_code sweep(sweeper *self, ht_error *err) {
    const char *replay = self->job.options->input.replay;
    ht_grid *grid = &self->grid;
    HT_TRY(prepare(self, err));
    HT_TRY(grid_complete(grid, self->testbed.space, err));
    if (replay)
        HT_TRY(ht_surface_read(replay, &self->replayed, err));
    ht_engine *engine = self->testbed.trials.engine;
    self->record.queries = engine->traits.queries[HT_QUERIES_SEARCH];
    self->reference =
        (ht_arm){engine, NULL, grid->ef.values[grid_axis_nearest(&grid->ef, REFERENCE_EF)]};
    self->total = (size_t)grid->m.count * (size_t)grid->efc.count;
    self->order = ht_alloc(self->total, sizeof *self->order);
    ht_cell first = {grid_axis_nearest(&grid->m, REFERENCE_M),
                     grid_axis_nearest(&grid->efc, REFERENCE_EFC)};
    grid_order(grid, first, self->order);
    while (self->finished < self->total)
        HT_TRY(sweep_next(self, err));
    return HT_OK;
}

static void hand_over(sweeper *self, ht_swept *out) {
    if (self->finished == 0)
        return;
    ht_block block = grid_largest_block(&self->grid, self->order, self->finished);
    out->csv = samples_csv(&self->record, block);
    out->builds = self->total;
    for (size_t i = 0; i < self->finished; i++)
        out->builds_kept += block_holds(block, self->order[i]);
    if (self->testbed.trials.sampled)
        ht_notice(&self->job.run.notices, "sampled-surface",
                  "The surface was recorded on a sample of the rows. "
                  "Raise --trial-rows to record it on all of them.");
    double noise = self->noise_sum / (double)self->record.count;
    if (noise > NOTABLE_NOISE)
        ht_notice(&self->job.run.notices, "noisy-timing",
                  "A point's QPS is uncertain by %.0f%% on average. Raise --timing, or record "
                  "on a quieter machine.",
                  100 * noise);
    out->warnings = self->job.run.notices.messages;
    self->job.run.notices.messages = (ht_strings){0};
}

ht_code ht_job_sweep(const ht_options *options, const ht_job_hooks *hooks, ht_swept *out,
                     ht_error *err) {
    sweeper self = {0};
    ht_options fitted = *options;                /* borrows all that they own */
    fitted.search.strategy = HT_STRATEGY_GUIDED; /* CHAT's replays go without a reference index */
    HT_TRY(grid_read(options, &self.grid, &fitted.search.space, err));
    ht_code code = ht_job_begin(&self.job, "sweep", &fitted, hooks, err);
    if (code == HT_OK)
        code = sweep(&self, err);
    hand_over(&self, out);
    if (self.reference.index && !self.testbed.trials.scratch) /* else it goes with its collection */
        self.reference.engine->drop(self.reference.engine, self.reference.index);
    samples_free(&self.record);
    ht_surface_free(&self.replayed);
    free(self.order);
    ht_testbed_close(&self.testbed);
    ht_job_end(&self.job, NULL, err);
    return code;
}

void ht_swept_free(ht_swept *sweep) {
    free(sweep->csv);
    ht_strings_free(&sweep->warnings);
    *sweep = (ht_swept){0};
}
