#include "job/searching.h"

#include <math.h>

/* Only for the progress bar. */
#define USUAL_BUILDS 50

typedef struct {
    ht_run *run;
    ht_engine *engine;
    int builds;
} watcher;

static double share_done(const watcher *self) {
    double of_budget = self->engine->now_s(self->engine) / self->run->options->budget_s;
    return fmin(0.95, fmax(of_budget, (double)self->builds / USUAL_BUILDS));
}

static void on_building(void *context, ht_params params) {
    watcher *self = context;
    ht_run_step(self->run, share_done(self), "Building M=%d efConstruction=%d", params.m,
                params.efc);
    self->builds++;
}

static void on_finished(void *context, const ht_trial *trial, const ht_trial *best) {
    const ht_job_hooks *hooks = ((watcher *)context)->run->hooks;
    if (hooks->trial)
        hooks->trial(hooks->context, trial, best);
}

static void on_confirming(void *context, ht_params params) {
    ht_run_step(((watcher *)context)->run, 0.96, "Confirming M=%d efConstruction=%d", params.m,
                params.efc);
}

ht_code ht_run_search(ht_run *run, ht_testbed *testbed, double reserve_s, ht_search_result *out,
                      ht_error *err) {
    const ht_options *options = run->options;
    ht_engine *engine = testbed->trials.engine;
    watcher watch = {.run = run, .engine = engine};
    ht_search_plan plan = ht_options_plan(options);
    plan.space = testbed->space;
    plan.budget_s = fmax(options->budget_s - reserve_s, 0.8 * options->budget_s);
    plan.observer = (ht_search_observer){&watch, on_building, on_finished, on_confirming};
    ht_code code = ht_search_run(engine, &plan, out, err);
    run->builds += out->builds;
    run->probes += out->probes;
    run->pruned += out->pruned;
    return code;
}
