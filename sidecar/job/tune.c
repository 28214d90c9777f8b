/* Tuning a collection: audit it, search on a copy, and compare the two. */
#include <math.h>

#include "job/calibrate.h"
#include "job/result.h"
#include "job/searching.h"

#define DUEL_S 3

typedef struct {
    ht_run run;
    ht_audit audit;
    ht_trials trials;
    ht_tuned tuned;
    bool audited;
} tuning;

static ht_code audit_and_copy(tuning *self, ht_error *err) {
    ht_run *run = &self->run;
    ht_source *source = &self->audit.source;
    ht_trials *trials = &self->trials;
    HT_TRY(ht_audit_open(run, &self->audit, err));
    if (ht_layout_indexed_rows(&source->layout) == 0)
        return ht_fail(
            err, HT_EINPUT, "there is nothing to tune until it grows or is compacted",
            "no segment of %s has 1,024 rows, the fewest that Milvus builds an index for",
            source->collection.name);
    HT_TRY(ht_trials_open(run, trials, source->space, &source->layout, err));
    HT_TRY(ht_trials_claim(run, trials, source->target.ref.milvus, err));
    HT_TRY(ht_audit_measure(run, &self->audit, trials->spare, &trials->corpus, err));
    self->audited = true;
    if (run->hooks->audited) {
        cJSON *result = ht_result_of_audit(run, &self->audit);
        run->hooks->audited(run->hooks->context, result);
        cJSON_Delete(result);
    }
    HT_TRY(ht_trials_solve(run, trials, &self->audit.queries, err));
    HT_TRY(ht_trials_start_milvus(run, trials, &source->index.params, err));
    return trials->stand_in ? ht_calibrate_stand_in(run, &self->audit, trials, err) : HT_OK;
}

static void take_speed(ht_point *point, const ht_probe *timed) {
    point->qps = timed->qps;
    point->p50_ms = timed->p50_ms;
    point->p95_ms = timed->p95_ms;
    point->p99_ms = timed->p99_ms;
}

/* Puts all of today's figures at the speed that the machine had during the duel. */
static void rescale_speed(ht_point *point, double speedup) {
    take_speed(point, &(ht_probe){.qps = point->qps * speedup,
                                  .p50_ms = point->p50_ms / speedup,
                                  .p95_ms = point->p95_ms / speedup,
                                  .p99_ms = point->p99_ms / speedup});
}

static ht_code compare_with_today(tuning *self, ht_error *err) {
    ht_run *run = &self->run;
    const ht_target *target = &run->options->target;
    ht_assessment *today = &self->audit.found;
    ht_search_result *search = &self->tuned.search;
    ht_point *best = &search->answer.point;
    ht_run_step(run, 0.98, "Comparing with the index in service");
    HT_TRY(ht_calibrate_displaced(run, &self->audit, &self->trials, search->index, best->ef, err));
    if (!today->reachable)
        return HT_OK;
    if (target->maximize == HT_MAXIMIZE_RECALL) {
        self->tuned.gain = ht_gain_in_recall(best, &today->chosen);
        return HT_OK;
    }
    ht_duel duel = {0};
    HT_TRY(ht_duel_run((ht_contender){self->trials.engine, search->index, best->ef},
                       ht_audit_contender(&self->audit, today->chosen.ef), HT_LOAD_SERVING, DUEL_S,
                       &duel, err));
    run->probes += duel.probes;
    self->tuned.gain = ht_gain_in_speed(&duel);
    /* Figures shown side by side should be of one moment; but those that were judged against a
     * limit on speed stay as they were judged. */
    if (target->min_qps == 0 && target->max_p95_ms == 0 && target->max_p99_ms == 0) {
        rescale_speed(&today->given, duel.second.qps / today->chosen.qps);
        take_speed(&today->chosen, &duel.second);
        take_speed(best, &duel.first);
    }
    return HT_OK;
}

static ht_code tune_collection(tuning *self, ht_error *err) {
    ht_search_result *search = &self->tuned.search;
    HT_TRY(audit_and_copy(self, err));
    double reserve_s = DUEL_S + (self->audit.queries.held_out ? self->audit.probing_s : 0);
    HT_TRY(ht_run_search(&self->run, self->trials.engine, reserve_s, search, err));
    if (search->feasible && search->index && search->stopped != HT_STOPPED_INTERRUPTED)
        return compare_with_today(self, err);
    return HT_OK;
}

ht_code ht_job_tune(const ht_options *options, const ht_job_hooks *hooks, cJSON **result,
                    ht_error *err) {
    tuning self = {.run = ht_run_begin(options, hooks), .tuned = {.gain = {.share = NAN}}};
    ht_code code = tune_collection(&self, err);
    if (self.audited && (code == HT_EBUDGET || code == HT_ECANCELLED)) {
        self.tuned.search.stopped = code == HT_EBUDGET ? HT_STOPPED_BUDGET : HT_STOPPED_INTERRUPTED;
        code = HT_OK;
    }
    if (code == HT_OK) {
        self.tuned.trials = &self.trials;
        self.tuned.queries = &self.audit.queries;
        self.tuned.audit = &self.audit;
        *result = ht_result_of_tuning(&self.run, &self.tuned);
    }
    /* The winner's index goes with its collection. */
    ht_search_result_free(&self.tuned.search);
    ht_trials_close(&self.trials);
    ht_audit_close(&self.audit);
    ht_run_end(&self.run);
    return code;
}
