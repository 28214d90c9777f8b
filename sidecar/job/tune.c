/* Tuning: make a testbed, search on it, and compare the answer with the index in service. */
#include <math.h>

#include "job/calibrate.h"
#include "job/earlier.h"
#include "job/result.h"
#include "job/searching.h"

static void take_speed(ht_point *point, const ht_probe *timed) {
    point->qps = timed->qps;
    point->p50_ms = timed->p50_ms;
    point->p95_ms = timed->p95_ms;
    point->p99_ms = timed->p99_ms;
}

static void rescale_speed(ht_point *point, double speedup) {
    take_speed(point, &(ht_probe){.qps = point->qps * speedup,
                                  .p50_ms = point->p50_ms / speedup,
                                  .p95_ms = point->p95_ms / speedup,
                                  .p99_ms = point->p99_ms / speedup});
}

static ht_code compare_with_today(ht_run *run, ht_testbed *testbed, ht_search_result *search,
                                  ht_gain *gain, ht_error *err) {
    const ht_target *target = &run->options->target;
    ht_audit *audit = &testbed->audit;
    ht_assessment *today = &audit->found;
    ht_point *best = &search->answer.point;
    ht_run_step(run, 0.98, "Comparing with the index in service");
    HT_TRY(ht_calibrate_displaced(run, audit, &testbed->trials, search->index, best->ef, err));
    if (!today->reachable)
        return HT_OK;
    if (target->maximize == HT_MAXIMIZE_RECALL) {
        *gain = ht_gain_in_recall(best, &today->chosen);
        return HT_OK;
    }
    ht_duel duel = {0};
    HT_TRY(ht_duel_run((ht_contender){testbed->trials.engine, search->index, best->ef},
                       ht_audit_contender(audit, today->chosen.ef), HT_LOAD_SERVING,
                       run->options->timing_s, &duel, err));
    run->probes += duel.probes;
    *gain = ht_gain_in_speed(&duel);
    /* Figures shown side by side should be of one moment; but those that were judged against a
     * limit on speed stay as they were judged. */
    if (target->min_qps == 0 && target->max_p95_ms == 0 && target->max_p99_ms == 0) {
        double speedup = duel.second.qps / today->chosen.qps;
        rescale_speed(&today->given, speedup);
        for (size_t i = 0; i < today->curve_count; i++)
            rescale_speed(&today->curve[i], speedup);
        take_speed(&today->chosen, &duel.second);
        take_speed(best, &duel.first);
    }
    return HT_OK;
}

static ht_code tune(ht_run *run, ht_testbed *testbed, ht_tuning *tuning, ht_error *err) {
    ht_search_result *search = &tuning->search;
    HT_TRY(ht_earlier_find(run, &tuning->earlier, err));
    HT_TRY(ht_testbed_open(run, testbed, err));
    const ht_audit *audit = &testbed->audit;
    double comparing_s = run->options->timing_s + (audit->queries.held_out ? audit->probing_s : 0);
    HT_TRY(ht_run_search(run, testbed, testbed->audited ? comparing_s : 0, tuning, err));
    if (testbed->audited && search->feasible && search->index &&
        search->stopped != HT_STOPPED_INTERRUPTED)
        return compare_with_today(run, testbed, search, &tuning->gain, err);
    tuning->saved = ht_saved_index_write(run, &testbed->trials, search);
    if (tuning->saved.outcome.code == HT_ECANCELLED)
        search->stopped = HT_STOPPED_INTERRUPTED;
    return HT_OK;
}

ht_code ht_job_tune(const ht_options *options, const ht_job_hooks *hooks, cJSON **result,
                    ht_error *err) {
    ht_run run;
    ht_testbed testbed = {0};
    ht_tuning tuning = {.gain.share = NAN};
    ht_search_result *search = &tuning.search;
    ht_code code = ht_run_begin(&run, "tune", options, hooks, err);
    if (code == HT_OK)
        code = tune(&run, &testbed, &tuning, err);
    if (code == HT_EBUDGET || (code == HT_ECANCELLED && testbed.audited)) {
        search->stopped = code == HT_EBUDGET ? HT_STOPPED_BUDGET : HT_STOPPED_INTERRUPTED;
        code = testbed.audited || testbed.trials.corpus.count ? HT_OK : code;
    }
    *result = code == HT_OK ? ht_result_of_tuning(&run, &testbed, &tuning) : NULL;
    ht_engine *engine = testbed.trials.engine;
    if (engine && !testbed.trials.scratch) /* else it goes with its collection */
        engine->drop(engine, search->index);
    ht_search_result_free(search);
    cJSON_Delete(tuning.earlier);
    ht_testbed_close(&testbed);
    ht_run_end(&run, *result, err);
    return code;
}
