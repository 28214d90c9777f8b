#include "job/sweep.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "job/lifecycle.h"
#include "job/sweep_record.h"
#include "search/timing.h"
#include "testbed/baseline.h"
#include "testbed/testbed.h"

/* The reference is the grid's point nearest to this one: usual, and quick to build. */
#define REFERENCE_M 16
#define REFERENCE_EFC 64
#define REFERENCE_EF 40
#define NOTABLE_NOISE 0.05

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
        ht_samples_add(&self->record, sample);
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
    HT_TRY(ht_grid_complete(grid, self->testbed.space, err));
    if (replay)
        HT_TRY(ht_surface_read(replay, &self->replayed, err));
    ht_engine *engine = self->testbed.trials.engine;
    self->record.queries = engine->traits.queries[HT_QUERIES_SEARCH];
    self->reference =
        (ht_arm){engine, NULL, grid->ef.values[ht_grid_axis_nearest(&grid->ef, REFERENCE_EF)]};
    self->total = (size_t)grid->m.count * (size_t)grid->efc.count;
    self->order = ht_alloc(self->total, sizeof *self->order);
    ht_cell first = {ht_grid_axis_nearest(&grid->m, REFERENCE_M),
                     ht_grid_axis_nearest(&grid->efc, REFERENCE_EFC)};
    ht_grid_order(grid, first, self->order);
    while (self->finished < self->total)
        HT_TRY(sweep_next(self, err));
    return HT_OK;
}

static void hand_over(sweeper *self, ht_swept *out) {
    if (self->finished == 0)
        return;
    ht_block block = ht_grid_largest_block(&self->grid, self->order, self->finished);
    out->csv = ht_samples_csv(&self->record, block);
    out->builds = self->total;
    for (size_t i = 0; i < self->finished; i++)
        out->builds_kept += ht_block_holds(block, self->order[i]);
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
    HT_TRY(ht_grid_read(options, &self.grid, &fitted.search.space, err));
    ht_code code = ht_job_begin(&self.job, "sweep", &fitted, hooks, err);
    if (code == HT_OK)
        code = sweep(&self, err);
    hand_over(&self, out);
    if (self.reference.index && !self.testbed.trials.scratch) /* else it goes with its collection */
        self.reference.engine->drop(self.reference.engine, self.reference.index);
    ht_samples_free(&self.record);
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
