#include "job/searching.h"

#include <math.h>
#include <stdlib.h>

#include "job/doubts.h"
#include "job/earlier.h"
#include "job/hardness.h"
#include "job/journal.h"

typedef struct {
    ht_run *run;
    ht_engine *engine;
    int builds;
} watcher;

static double share_done(const watcher *self) {
    double usual_builds = self->run->options->strategy == HT_STRATEGY_CHAT ? 50 : 12;
    double of_budget = self->engine->now_s(self->engine) / self->run->options->budget_s;
    return fmin(0.95, fmax(of_budget, self->builds / usual_builds));
}

static void on_building(void *context, ht_params params) {
    watcher *self = context;
    ht_run_step(self->run, share_done(self), "Building M=%d efConstruction=%d", params.m,
                params.efc);
    self->builds++;
}

static void on_finished(void *context, const ht_trial *trial, const ht_trial *best) {
    const ht_run *run = ((watcher *)context)->run;
    const ht_job_hooks *hooks = run->hooks;
    ht_journal_add_trial(run->journal, trial);
    if (hooks->trial)
        hooks->trial(hooks->context, trial, best);
}

static void on_confirming(void *context, ht_params params) {
    ht_run_step(((watcher *)context)->run, 0.96, "Confirming M=%d efConstruction=%d", params.m,
                params.efc);
}

ht_code ht_run_search(ht_run *run, ht_testbed *testbed, double reserve_s, ht_tuning *tuning,
                      ht_error *err) {
    const ht_options *options = run->options;
    ht_engine *engine = testbed->trials.engine;
    watcher watch = {.run = run, .engine = engine};
    ht_search_plan plan = ht_options_plan(options);
    plan.space = testbed->space;
    plan.baseline = testbed->baseline.built;
    plan.overhead = testbed->baseline.overhead;
    plan.plateau_remedy = testbed->audited ? ht_audit_plateau_cause(&testbed->audit) : NULL;
    plan.budget_s = fmax(options->budget_s - reserve_s, 0.8 * options->budget_s);
    plan.observer = (ht_search_observer){&watch, on_building, on_finished, on_confirming};
    double *hardness[2];
    HT_TRY(ht_run_hardness(run, testbed, hardness, err));
    plan.hardness[HT_QUERIES_SEARCH] = hardness[HT_QUERIES_SEARCH];
    plan.hardness[HT_QUERIES_CONFIRM] = hardness[HT_QUERIES_CONFIRM];
    ht_journal_begin_search(run->journal, testbed, &plan);
    ht_trial *earlier = ht_earlier_adopt(tuning->earlier, &plan);
    if (plan.earlier.answer) {
        tuning->earlier_trials = plan.earlier.count;
        ht_run_step(run, 0, "Retuning from the earlier answer, M=%d efConstruction=%d",
                    plan.earlier.answer->params.m, plan.earlier.answer->params.efc);
    }
    ht_search_result *out = &tuning->search;
    ht_code code = ht_search_run(engine, &plan, out, err);
    ht_warn_of_few_requests(run, &out->answer.point);
    free(earlier);
    free(hardness[HT_QUERIES_SEARCH]);
    free(hardness[HT_QUERIES_CONFIRM]);
    run->builds += out->builds;
    run->probes += out->probes;
    run->pruned += out->pruned;
    return code;
}
