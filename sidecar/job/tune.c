/* Tuning: make a testbed, search on it, and compare the answer with the index in service. */
#include <math.h>
#include <string.h>

#include "job/earlier.h"
#include "job/result.h"
#include "job/searching.h"
#include "job/time_shares.h"

/* For the overhead, the pair and the shares of the time, in units of the option timing. */
#define COMPARING_TIMINGS 4

/* The trials still tell which index suits the rows, but today's figures have to be of today's. */
static ht_code audit_replacement(ht_run *run, const char *replaced, ht_audit *again,
                                 ht_tuning *tuning, ht_error *err) {
    ht_notice(
        &run->notices, "changed-during-run",
        "The %s was replaced during the run, and today's figures are those of the old one. Do "
        "not use its ef: audit again.",
        replaced);
    HT_TRY(ht_audit_run(run, again, err));
    tuning->today = again;
    ht_notice(&run->notices, "changed-during-run",
              "The %s was replaced during the run, so the new one was audited. No gain over it was "
              "measured%s: tune again for that.",
              replaced, strcmp(replaced, "index") ? ", and the trials hold the old rows" : "");
    return HT_OK;
}

static ht_code compare_with_today(ht_run *run, ht_testbed *testbed, ht_audit *again,
                                  ht_tuning *tuning, ht_error *err) {
    ht_audit *audit = &testbed->audit;
    const ht_search_result *search = &tuning->search;
    const char *replaced;
    HT_TRY(ht_source_check_identity(&audit->source, run->options->collection, &replaced, err));
    if (replaced)
        return audit_replacement(run, replaced, again, tuning, err);
    if (search->feasible && search->index)
        HT_TRY(ht_baseline_compare(run, audit, &testbed->trials, &testbed->baseline, search,
                                   &tuning->gain, err));
    const ht_overhead *overhead = &testbed->baseline.overhead;
    if (overhead->ratio == 0)
        return HT_OK;
    return ht_time_shares_explain(run, audit, overhead->may_scale ? 0 : overhead->ratio, err);
}

static ht_code tune(ht_run *run, ht_testbed *testbed, ht_audit *again, ht_tuning *tuning,
                    ht_error *err) {
    ht_search_result *search = &tuning->search;
    HT_TRY(ht_earlier_find(run, &tuning->earlier, err));
    ht_code code = ht_testbed_open(run, testbed, err);
    tuning->today = testbed->audited ? &testbed->audit : NULL;
    HT_TRY(code);
    double comparing_s = testbed->audited ? COMPARING_TIMINGS * run->options->timing_s : 0;
    HT_TRY(ht_run_search(run, testbed, comparing_s, tuning, err));
    if (testbed->audited && search->stopped != HT_STOPPED_INTERRUPTED) {
        code = compare_with_today(run, testbed, again, tuning, err);
        if (code != HT_EINPUT && code != HT_EUNAVAILABLE && code != HT_EREFUSED)
            return code;
        /* The finished search is worth more than the comparison. */
        ht_notice(&run->notices, "not-compared",
                  "The best index could not be compared with the one in service: %s. Today's "
                  "figures are from the start of the run.",
                  err->message);
        return HT_OK;
    }
    tuning->saved = ht_saved_index_write(run, &testbed->trials, search);
    if (tuning->saved.outcome.code == HT_ECANCELLED)
        search->stopped = HT_STOPPED_INTERRUPTED;
    return HT_OK;
}

ht_code ht_job_tune(const ht_options *options, const ht_job_hooks *hooks, cJSON **result,
                    ht_error *err) {
    ht_run run;
    ht_testbed testbed = {0};
    ht_audit again = {0};
    ht_tuning tuning = {.gain = HT_NO_GAIN};
    ht_search_result *search = &tuning.search;
    ht_code code = ht_run_begin(&run, "tune", options, hooks, err);
    if (code == HT_OK)
        code = tune(&run, &testbed, &again, &tuning, err);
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
    ht_audit_close(&again);
    ht_testbed_close(&testbed);
    ht_run_end(&run, *result, err);
    return code;
}
