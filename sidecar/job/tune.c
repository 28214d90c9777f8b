/* One tune, from top to bottom:
 *   1. read the input, auditing the index in service in the same pass;
 *   2. copy the rows, and build today's index on the copy as the baseline;
 *   3. search M and efConstruction, and any other kinds of index that are allowed;
 *   4. compare the answer with the baseline, and the baseline with production;
 *   5. measure what else would pay: a compressed index, and merged segments;
 *   6. decide, and write the result. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "audit/hardness.h"
#include "audit/sample_size.h"
#include "audit/time_shares.h"
#include "job/job.h"
#include "job/kind_search.h"
#include "job/result.h"
#include "job/warm_start.h"
#include "search/judge.h"

/* Of the budget, step 4 keeps this many times the option timing, but at most this share. */
#define COMPARING_TIMINGS 4
#define MOST_COMPARING_SHARE 0.2

static ht_code read_input(ht_job *job, ht_tuning *tuning, ht_error *err) {
    ht_run *run = &job->run;
    ht_testbed *testbed = &tuning->testbed;
    HT_TRY(ht_warm_start_find(job, &tuning->warm_result, err));
    HT_TRY(ht_testbed_check(run, &job->options->input, err));
    HT_TRY(ht_saved_index_check(job->options, err));
    HT_TRY(ht_testbed_open(run, &job->audit_setup, &job->options->input, testbed, err));
    tuning->today = testbed->audited ? &testbed->audit : NULL;
    if (tuning->today && run->hooks->audited) {
        cJSON *result = ht_result_of_audit(run, tuning->today);
        run->hooks->audited(run->hooks->context, result);
        cJSON_Delete(result);
    }
    return HT_OK;
}

typedef struct {
    ht_job *job;
    const ht_trials *trials;
    int builds;
    bool resumable; /* the journal holds the trials of one kind */
} search_progress;

static void on_building(void *context, ht_graph_params params) {
    search_progress *self = context;
    const ht_run *run = &self->job->run;
    double usual_builds = run->search->strategy == HT_STRATEGY_CHAT ? 50 : 12;
    ht_engine *engine = self->trials->engine;
    const ht_index_spec *index = &self->trials->kind.index;
    bool quantised = index->kind && index->kind->code != HT_CODE_RAW;
    double of_budget = engine->now_s(engine) / run->search->budget_s;
    ht_run_step(run, fmin(0.95, fmax(of_budget, self->builds++ / usual_builds)), "Building %s%s%s",
                ht_graph_show(params).text, quantised ? " as " : "",
                quantised ? ht_index_show_kind(index).text : "");
}

static void on_finished(void *context, const ht_trial *trial, const ht_trial *best) {
    const search_progress *self = context;
    const ht_job_hooks *hooks = self->job->run.hooks;
    if (self->resumable)
        ht_journal_add_trial(self->job->journal, trial);
    if (hooks->trial)
        hooks->trial(hooks->context, trial, best);
}

static void on_confirming(void *context, ht_graph_params params) {
    ht_run_step(&((search_progress *)context)->job->run, 0.96, "Confirming %s",
                ht_graph_show(params).text);
}

static ht_search_plan plan_search(const ht_run *run, const ht_tuning *tuning) {
    const ht_search_options *options = run->search;
    double comparing_s = tuning->today ? COMPARING_TIMINGS * options->timing_s : 0;
    return (ht_search_plan){
        .strategy = (ht_strategy)options->strategy,
        .target = *run->target,
        .space = tuning->testbed.space,
        .budget_s =
            fmax(options->budget_s - comparing_s, (1 - MOST_COMPARING_SHARE) * options->budget_s),
        .timing_s = options->timing_s,
        .seed = (uint64_t)options->seed,
        .ablations = options->ablations,
        .warm_start.tolerance = options->retune_tolerance,
        .plateau_remedy = tuning->today ? ht_audit_plateau_cause(tuning->today) : NULL,
    };
}

static ht_code grade_queries(ht_run *run, const ht_testbed *testbed, double **hardness,
                             ht_search_plan *plan, ht_error *err) {
    const ht_trials *trials = &testbed->trials;
    if (ht_hardness_is_wanted(run) && testbed->origin == HT_INPUT_REPLAY)
        return ht_fail(err, HT_EINPUT, "leave it out: a surface's hard queries are already chosen",
                       "--hardness steiner needs vectors, and a replay has none");
    ht_stop budget = ht_run_budget(run);
    HT_TRY(ht_hardness_in_corpus(run, &trials->query_set, &trials->corpus, &budget, hardness, err));
    if (*hardness) {
        plan->hardness[HT_QUERIES_SEARCH] = *hardness + trials->query_set.search.first;
        plan->hardness[HT_QUERIES_CONFIRM] = *hardness + trials->query_set.confirm.first;
    }
    return HT_OK;
}

static ht_code build_baseline(ht_run *run, ht_tuning *tuning, ht_search_plan *plan, ht_error *err) {
    ht_testbed *testbed = &tuning->testbed;
    if (testbed->audited)
        HT_TRY(ht_baseline_prepare(run, &testbed->audit, &testbed->trials,
                                   ht_target_limits_speed(run->target), &tuning->baseline, err));
    ht_trials_calibrate(&testbed->trials, tuning->baseline.calibration);
    plan->baseline = tuning->baseline.built;
    plan->overhead = tuning->baseline.overhead;
    return HT_OK;
}

/* The strategy's search, on one kind of index. */
static ht_code search_graphs(ht_job *job, ht_tuning *tuning, ht_search_plan plan, ht_error *err) {
    ht_run *run = &job->run;
    const ht_trials *trials = &tuning->testbed.trials;
    search_progress *progress = plan.observer.context;
    ht_journal_begin_search(job->journal, &tuning->testbed, &plan);
    ht_trial *warm_trials = ht_warm_start_adopt(tuning->warm_result, &trials->kind.index, &plan);
    if (plan.warm_start.answer) {
        tuning->warm_trials = plan.warm_start.count;
        ht_run_step(run, 0, "Retuning from the earlier answer, %s",
                    ht_graph_show(plan.warm_start.answer->params).text);
    }
    progress->resumable = true;
    ht_code code = ht_search_run(trials->engine, &plan, &tuning->search, err);
    progress->resumable = false;
    free(warm_trials);
    run->builds += tuning->search.builds;
    run->probes += tuning->search.probes;
    run->pruned += tuning->search.pruned;
    return code;
}

static ht_code search(ht_job *job, ht_tuning *tuning, ht_kind_search *kinds, ht_error *err) {
    ht_run *run = &job->run;
    bool hopeless;
    HT_TRY(ht_kinds_open(run, &tuning->testbed, &tuning->kinds, err));
    HT_TRY(ht_kind_search_begin(kinds, &hopeless, err));
    if (hopeless)
        return HT_OK;
    HT_TRY(build_baseline(run, tuning, &kinds->plan, err));
    HT_TRY(grade_queries(run, &tuning->testbed, &tuning->hardness, &kinds->plan, err));
    if (run->target->minimize_size)
        HT_TRY(ht_kind_search_smallest(kinds, err));
    /* Where no sparse graph will do, the strategy finds another, or else the nearest miss. */
    if (tuning->search.feasible || tuning->search.stopped != HT_STOPPED_CONVERGED)
        return HT_OK;
    HT_TRY(search_graphs(job, tuning, ht_kind_search_plan(kinds), err));
    return run->target->minimize_size ? HT_OK : ht_kind_search_challenge(kinds, err);
}

/* The trials still tell which index suits the rows, but today's figures have to be of today's. */
static ht_code audit_replacement(ht_job *job, const char *replaced, ht_tuning *tuning,
                                 ht_error *err) {
    ht_run *run = &job->run;
    ht_notice(&run->notices, "changed-during-run",
              "The %s was replaced during the run, and today's figures are those of the old one. "
              "Do not use its ef: audit again.",
              replaced);
    HT_TRY(ht_audit_run(run, &job->audit_setup, &tuning->second_audit, err));
    tuning->today = &tuning->second_audit;
    ht_notice(&run->notices, "changed-during-run",
              "The %s was replaced during the run, so the new one was audited. No gain over it was "
              "measured%s: tune again for that.",
              replaced, strcmp(replaced, "index") == 0 ? "" : ", and the trials hold the old rows");
    return HT_OK;
}

static ht_code compare_with_today(ht_job *job, ht_tuning *tuning, ht_error *err) {
    ht_run *run = &job->run;
    ht_audit *audit = &tuning->testbed.audit;
    const ht_search_result *search = &tuning->search;
    const char *replaced;
    HT_TRY(ht_source_check_identity(&audit->source, run->workload->collection, &replaced, err));
    if (replaced)
        return audit_replacement(job, replaced, tuning, err);
    if (search->feasible && search->index)
        HT_TRY(ht_baseline_compare(run, audit, &tuning->testbed.trials, &tuning->baseline, search,
                                   &tuning->gain, err));
    const ht_overhead *overhead = &tuning->baseline.overhead;
    if (overhead->ratio == 0)
        return HT_OK;
    return ht_time_shares_explain(run, audit, overhead->may_scale ? 0 : overhead->ratio, err);
}

/* For the page, which sets the answer beside today's index where no trial was like it. */
static ht_code time_todays(ht_run *run, ht_tuning *tuning, ht_error *err) {
    const ht_search_result *search = &tuning->search;
    ht_engine *engine = tuning->testbed.trials.engine;
    if (!run->target->minimize_size || !search->baseline_feasible || !search->index)
        return HT_OK;
    ht_arm arms[] = {{engine, tuning->baseline.built.index, search->baseline.ef},
                     {engine, search->index, search->answer.point.ef}};
    ht_timing timing;
    HT_TRY(ht_timing_run(arms, 2,
                         &(ht_timing_plan){HT_LOAD_RANKING, .seconds = run->search->timing_s},
                         &timing, err));
    run->probes += timing.probes;
    tuning->todays_ranking_qps = search->answer.point.ranking_qps * timing.ratio;
    return HT_OK;
}

static ht_code measure_alternatives(ht_run *run, ht_tuning *tuning, ht_kind_search *kinds,
                                    ht_error *err) {
    ht_testbed *testbed = &tuning->testbed;
    HT_TRY(time_todays(run, tuning, err));
    if (tuning->today == &testbed->audit && tuning->search.stopped != HT_STOPPED_BUDGET)
        HT_TRY(ht_merge_measure(run, tuning->today, &testbed->trials, &tuning->baseline,
                                kinds->plan, &tuning->merge, err));
    return ht_kind_search_compressed(kinds, &tuning->compressed, err);
}

/* A finished search is worth more than what follows it. */
static bool may_go_on_after(ht_code code) {
    return code == HT_EINPUT || code == HT_EUNAVAILABLE || code == HT_EREFUSED;
}

static ht_code measure(ht_job *job, ht_tuning *tuning, ht_error *err) {
    ht_run *run = &job->run;
    ht_trials *trials = &tuning->testbed.trials;
    ht_search_result *best = &tuning->search;
    HT_TRY(read_input(job, tuning, err));
    HT_TRY(ht_testbed_copy(run, &tuning->testbed, err));
    search_progress progress = {.job = job, .trials = trials};
    ht_kind_search kinds = {run, trials, &tuning->kinds, plan_search(run, tuning), best, NULL};
    kinds.plan.observer = (ht_search_observer){&progress, on_building, on_finished, on_confirming};
    HT_TRY(search(job, tuning, &kinds, err));

    bool interrupted = best->stopped == HT_STOPPED_INTERRUPTED;
    ht_code code = tuning->today && !interrupted ? compare_with_today(job, tuning, err) : HT_OK;
    if (may_go_on_after(code)) {
        ht_notice(&run->notices, "not-compared",
                  "The best index could not be compared with the one in service: %s. Today's "
                  "figures are from the start of the run.",
                  err->message);
        return HT_OK;
    }
    HT_TRY(code);
    code = interrupted ? HT_OK : measure_alternatives(run, tuning, &kinds, err);
    if (may_go_on_after(code) || code == HT_EBUDGET)
        ht_notice(&run->notices, "no-alternatives",
                  "Compressing the index, or merging its segments, was not measured: %s.",
                  code == HT_EBUDGET ? "the budget was spent" : err->message);
    else
        HT_TRY(code);
    if (!tuning->today)
        tuning->saved = ht_saved_index_write(job->options, run, trials, best);
    if (tuning->saved.outcome.code == HT_ECANCELLED)
        best->stopped = HT_STOPPED_INTERRUPTED;
    return HT_OK;
}

/* NAN where no formula tells. */
static double least_bytes_today(const ht_audit *audit) {
    const ht_source *source = &audit->source;
    if (!strstr(source->index.type, "FLAT"))
        return ht_audit_index_bytes(audit);
    return (double)source->rows * (double)ht_vector_bytes(source->space.type, source->space.dim);
}

static void decide(const ht_run *run, ht_tuning *tuning) {
    const ht_audit *audit = tuning->today;
    ht_today today = {0};
    tuning->size_saving = NAN;
    if (audit) {
        const ht_source *source = &audit->source;
        ht_index_spec answer = tuning->testbed.trials.kind.index,
                      todays = ht_index_explicit(&source->index);
        answer.graph = tuning->search.answer.params;
        today = (ht_today){&audit->found,
                           source->index.graph,
                           ht_audit_index_bytes(audit),
                           audit->least_ef,
                           audit->written || ht_audit_awaits_index(audit),
                           !ht_index_same_kind(&answer, &todays),
                           NAN};
        if (run->target->minimize_size && tuning->search.feasible)
            today.size_saving = tuning->size_saving =
                1 - ht_audit_bytes_of(audit, &answer) / least_bytes_today(audit);
    }
    tuning->verdict =
        ht_verdict_of_tuning(run->target, run->search->min_gain, audit ? &today : NULL,
                             &tuning->search, &tuning->baseline.overhead, tuning->gain);
}

static void warn_of_shortfall(ht_run *run, const ht_tuning *tuning) {
    const ht_search_result *search = &tuning->search;
    const ht_saved_index *saved = &tuning->saved;
    ht_warn_of_few_requests(run, &search->answer.point);
    if (saved->outcome.code != HT_OK)
        ht_notice(&run->notices, "index-not-saved", "The index was not saved: %s.",
                  saved->outcome.message);
    else if (tuning->testbed.input->save_index && saved->bytes == 0)
        ht_notice(&run->notices, "index-not-saved", "No index was saved, since %s.",
                  search->feasible ? "the run was interrupted" : "none met the target");
    if (search->feasible && !search->confirmed && tuning->testbed.queries)
        ht_notice(&run->notices, "unconfirmed",
                  "The recommendation was not confirmed on unseen queries, so its recall may be a "
                  "little optimistic.");
    const ht_trials *trials = &tuning->testbed.trials;
    if (trials->sampled &&
        (tuning->compressed || (search->feasible && trials->kind.index.kind->code != HT_CODE_RAW)))
        ht_notice(&run->notices, "sampled-codes",
                  "A quantiser was judged on a sample. Among all the rows neighbours lie closer "
                  "together, "
                  "and codes confuse more of them: audit again after rebuilding.");
    if (*search->refusal)
        ht_notice(&run->notices, "server-limit", "Larger values of M were left out: %s.",
                  search->refusal);
    if (tuning->today && search->trial_count == 0)
        ht_notice(&run->notices, "nothing-built",
                  "The run ended before the first trial was built, so no other index was measured. "
                  "Raise the budget.");
    else if (!search->feasible && tuning->verdict.action != HT_ACTION_NONE)
        ht_notice(&run->notices, "no-trial-met-target",
                  "Only the index in service meets the target. Of the trials: %s.", search->reason);
}

ht_code ht_job_tune(const ht_options *options, const ht_job_hooks *hooks, cJSON **result,
                    ht_error *err) {
    ht_job job;
    ht_tuning tuning = {.gain = HT_NO_GAIN};
    ht_trials *trials = &tuning.testbed.trials;
    ht_code code = ht_job_begin(&job, "tune", options, hooks, err);
    if (code == HT_OK)
        code = measure(&job, &tuning, err);
    if (code == HT_EBUDGET || (code == HT_ECANCELLED &&
                               (tuning.today || tuning.search.trial_count))) { /* the best so far */
        tuning.search.stopped = code == HT_EBUDGET ? HT_STOPPED_BUDGET : HT_STOPPED_INTERRUPTED;
        code = tuning.today || trials->corpus.count ? HT_OK : code;
    }
    *result = NULL;
    if (code == HT_OK) {
        decide(&job.run, &tuning);
        warn_of_shortfall(&job.run, &tuning);
        *result = ht_result_of_tuning(&job.run, &tuning);
    }
    if (trials->engine && !trials->scratch) /* else it goes with its collection */
        trials->engine->drop(trials->engine, tuning.search.index);
    ht_search_result_free(&tuning.search);
    ht_kinds_close(&tuning.kinds);
    free(tuning.hardness);
    cJSON_Delete(tuning.warm_result);
    ht_audit_close(&tuning.second_audit);
    ht_testbed_close(&tuning.testbed);
    ht_job_end(&job, *result, err);
    return code;
}
