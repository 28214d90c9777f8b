#include "search/search.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/text.h"
#include "common/units.h"
#include "search/budget.h"
#include "search/cdhp.h"
#include "search/chat.h"
#include "search/confirm.h"
#include "search/guided.h"
#include "search/plan.h"
#include "search/runner.h"
#include "search/session.h"

/* Takes up the trials of a run that was killed. */

#define BUILDING_SHARE 0.75 /* assumed, since only a trial's whole time is stored */

static double slack_of(const ht_target *target, const ht_trial *trial) {
    const ht_point *point = &trial->point;
    if (trial->state == HT_TRIAL_OVER_LIMIT || trial->state == HT_TRIAL_PRUNED)
        return ht_judge_build(target, &trial->build).slack;
    ht_limit_check speed =
        ht_judge_speed(target, (ht_speed){point->qps, point->p95_ms, point->p99_ms});
    return ht_limit_check_worse(ht_judge_recalls(target, point), speed).slack;
}

static ht_code restore_reference_speed(ht_session *session, const ht_trial_record *anchor,
                                       ht_load load) {
    ht_evaluator *eval = &session->evaluator;
    const ht_point *then = &anchor->trial.point;
    double qps = load == HT_LOAD_RANKING ? then->ranking_qps : then->qps;
    if (!(qps > 0) || (load == HT_LOAD_SERVING && session->engine->traits.one_load))
        return HT_OK;
    HT_TRY(ht_evaluator_speed(eval, anchor->tested, then->ef, load));
    const ht_point *now = &ht_evaluator_measurement(eval, anchor->tested, then->ef)->point;
    eval->estimators[load].first +=
        log(qps / (load == HT_LOAD_RANKING ? now->ranking_qps : now->qps));
    anchor->tested->count = 0;
    return HT_OK;
}

/* Records the plan's resumed trials. Where speeds need a reference index, it rebuilds the best of
 * them as the reference, and scales new timings so that this index keeps its old speed. */
static ht_code resume(ht_session *session) {
    const ht_search_plan *plan = session->plan;
    double earlier_s = 0;
    for (size_t i = 0; i < plan->resumed_count; i++) {
        ht_trial trial = plan->resumed[i];
        /* A clock that went back belongs to a later attempt. */
        double took_s = trial.finished_s - (trial.finished_s >= earlier_s ? earlier_s : 0);
        earlier_s = trial.finished_s;
        if (!(trial.point.hard_recall_lower > 0))
            trial.point.hard_recall_lower = trial.point.hard_recall;
        if (ht_session_find(session, trial.params))
            continue;
        ht_session_add(session, &(ht_trial_record){.trial = trial,
                                                   .slack = slack_of(&plan->target, &trial),
                                                   .building_s = BUILDING_SHARE * took_s,
                                                   .probing_s = (1 - BUILDING_SHARE) * took_s});
    }
    ht_trial_record *anchor = ht_session_best(session);
    if (!anchor || anchor->trial.point.ef == 0 || session->engine->traits.steady_clock)
        return HT_OK;
    HT_TRY(ht_session_rebuild(session, anchor));
    session->evaluator.timing_s = ht_budget_final_timing_s(session);
    HT_TRY(restore_reference_speed(session, anchor, HT_LOAD_RANKING));
    return restore_reference_speed(session, anchor, HT_LOAD_SERVING);
}

/* Says in plain words why a search found nothing feasible, and what would work. */

static double rounded_down(double recall) {
    return floor(recall * 1e4) / 1e4;
}

static void explain_recall(ht_text *text, const ht_search_plan *plan, const ht_trial *miss,
                           ht_stopped stopped) {
    const ht_point *point = &miss->point;
    bool hard = strcmp(miss->broken, "min-hard-recall") == 0;
    double wanted = hard ? plan->target.min_hard_recall : plan->target.min_recall;
    double recall = hard ? point->hard_recall : point->recall;
    double shown = rounded_down(hard ? point->hard_recall_lower : point->recall_lower);
    bool within_margin = recall >= wanted, held_by_speed = point->ef < plan->space.ef.hi;
    ht_text_add(text, "reaches recall %.4f%s at ef=%d", rounded_down(recall),
                hard ? " on the hard queries" : "", point->ef);
    if (held_by_speed)
        ht_text_add(text, ", the largest that is fast enough");
    if (within_margin)
        ht_text_add(text, ", but the queries can vouch only for %.4f", shown);
    ht_text_add(text, "; lower %s from %g to %.4f", miss->broken, wanted, shown);
    if (held_by_speed)
        ht_text_add(text, ", or relax the limits on speed");
    else if (!within_margin && plan->plateau_remedy)
        ht_text_add(text, ", or %s", plan->plateau_remedy);
    else if (!within_margin && stopped != HT_STOPPED_EF_HAS_NO_EFFECT)
        ht_text_add(text, ", or widen ef-range or m-range");
    else if (within_margin && wanted < 1)
        ht_text_add(text, ", or raise query-count");
}

static void explain_speed(ht_text *text, const ht_search_plan *plan, const ht_trial *miss) {
    const ht_target *target = &plan->target;
    const ht_point *point = &miss->point;
    bool throughput = strcmp(miss->broken, "min-qps") == 0;
    bool p95 = strcmp(miss->broken, "max-p95") == 0;
    double latency_ms = p95 ? point->p95_ms : point->p99_ms;
    bool within_margin = throughput ? point->qps >= target->min_qps
                                    : latency_ms <= (p95 ? target->max_p95_ms : target->max_p99_ms);
    if (throughput)
        ht_text_add(text, "serves %s queries a second", ht_show_count(floor(point->qps)).text);
    else
        ht_text_add(text, "has a %s latency of %s", p95 ? "p95" : "p99",
                    ht_show_duration(latency_ms / 1000).text);
    const char *floor_name = target->min_recall > 0 ? "min-recall" : "min-hard-recall";
    bool held_by_recall = point->ef > plan->space.ef.lo && target->maximize == HT_MAXIMIZE_QPS;
    ht_text_add(text, " at ef=%d, the smallest %s%s", point->ef,
                held_by_recall ? "that meets " : "in range", held_by_recall ? floor_name : "");
    if (within_margin)
        ht_text_add(text, ", too near the limit for the noise in the timings");
    ht_text_add(text, "; %s %s %s that%s%s", throughput ? "lower" : "raise", miss->broken,
                throughput ? "below" : "above", held_by_recall ? ", or lower " : "",
                held_by_recall ? floor_name : "");
}

static void explain_build(ht_text *text, const ht_trial *miss) {
    if (strcmp(miss->broken, "max-build-time") == 0)
        ht_text_add(text, "takes %s to build; raise max-build-time above that",
                    ht_show_duration(miss->build.build_s).text);
    else
        ht_text_add(text, "takes up %s; raise max-index-size above that",
                    ht_show_size(miss->build.index_bytes).text);
}

static void explain_miss(ht_text *text, const ht_search_plan *plan, const ht_trial *miss,
                         ht_stopped stopped) {
    ht_text_add(text, "the nearest miss, M=%d efConstruction=%d, ", miss->params.m,
                miss->params.efc);
    if (miss->state != HT_TRIAL_MISSED)
        explain_build(text, miss);
    else if (strstr(miss->broken, "recall"))
        explain_recall(text, plan, miss, stopped);
    else
        explain_speed(text, plan, miss);
}

/* Fills result->reason from its `answer` and `stopped`. */
static void reason_write(const ht_search_plan *plan, ht_search_result *result) {
    ht_text text = {0};
    bool spent = result->stopped == HT_STOPPED_BUDGET;
    if (result->answer.params.m == 0) {
        ht_text_add(&text, "%s",
                    spent ? "the budget ran out before the first trial finished; raise the "
                            "budget, or lower efc-range"
                          : "the search was stopped before the first trial finished");
    } else {
        explain_miss(&text, plan, &result->answer, result->stopped);
        if (result->stopped == HT_STOPPED_PLATEAU)
            ht_text_add(&text,
                        "; the search stopped early, as more builds would not close the gap");
        if (result->stopped == HT_STOPPED_EF_HAS_NO_EFFECT)
            ht_text_add(&text, "; the search stopped early, as ef has no effect on this index");
        if (spent)
            ht_text_add(&text, "; the budget cut the search short, so a larger one may help too");
    }
    ht_text_copy(result->reason, sizeof result->reason, text.data);
    ht_text_free(&text);
}

static const struct {
    ht_code (*fresh)(ht_session *), (*retune)(ht_session *);
} strategies[] = {
    [HT_STRATEGY_CHAT] = {ht_chat_search, ht_cdhp_search},
    [HT_STRATEGY_GUIDED] = {ht_guided_search, ht_guided_search},
};

static ht_code check_plan(const ht_search_plan *plan, ht_error *err) {
    if ((size_t)plan->strategy >= HT_COUNT(strategies))
        return ht_fail(err, HT_EINTERNAL, NULL, "unknown strategy %d", (int)plan->strategy);
    HT_TRY(ht_target_check(&plan->target, err));
    HT_TRY(ht_range_check("m-range", plan->space.m, err));
    HT_TRY(ht_range_check("efc-range", plan->space.efc, err));
    return ht_range_check("ef-range", plan->space.ef, err);
}

/* Turns the two codes that are no error into `stopped`. */
static ht_code note_stop(ht_code code, ht_stopped *stopped) {
    if (code != HT_OK)
        *stopped = code == HT_EBUDGET ? HT_STOPPED_BUDGET : HT_STOPPED_INTERRUPTED;
    return code == HT_EBUDGET || code == HT_ECANCELLED ? HT_OK : code;
}

/* The search works with the copy's speeds; the result is in production's. */
static void add_overhead(const ht_overhead *overhead, ht_search_result *out) {
    ht_point_convert(&out->answer.point, overhead, ht_overhead_add);
    ht_point_convert(&out->baseline, overhead, ht_overhead_add);
    for (size_t i = 0; i < out->trial_count; i++)
        ht_point_convert(&out->trials[i].point, overhead, ht_overhead_add);
    if (out->most_qps > 0 && overhead->ratio > 0) {
        out->least_qps = 1 / ht_overhead_add(overhead, HT_TIME_QUERY, 1 / out->least_qps);
        out->most_qps = 1 / ht_overhead_add(overhead, HT_TIME_QUERY, 1 / out->most_qps);
    }
}

static void find_alternatives(ht_search_result *out) {
    for (size_t i = 0; out->feasible && i < out->trial_count; i++) {
        const ht_trial *trial = &out->trials[i];
        if (trial->state != HT_TRIAL_FEASIBLE)
            continue;
        if (ht_graph_equal(trial->params, out->answer.params))
            trial = &out->answer;
        if (!out->smallest.params.m || trial->build.index_bytes < out->smallest.build.index_bytes)
            out->smallest = *trial;
        if (!out->quickest_built.params.m ||
            trial->build.build_s < out->quickest_built.build.build_s)
            out->quickest_built = *trial;
    }
}

static void fill_result(const ht_session *session, const ht_answer *answer, ht_search_result *out) {
    out->trials = ht_alloc(session->count, sizeof *out->trials);
    for (size_t i = 0; i < session->count; i++) {
        out->trials[out->trial_count++] = session->records[i].trial;
        out->pruned += session->records[i].trial.state == HT_TRIAL_PRUNED;
    }
    out->builds = session->builds;
    out->probes = session->evaluator.probes;
    if (answer->record) {
        out->answer = answer->record->trial;
        out->feasible = out->answer.state == HT_TRIAL_FEASIBLE;
    }
    /* Confirming timed it at another moment; only its trial's figure compares with the others'. */
    double ranking_qps = out->answer.point.ranking_qps;
    out->answer.point = answer->point;
    if (ranking_qps > 0)
        out->answer.point.ranking_qps = ranking_qps;
    out->confirmed = answer->confirmed;
    out->least_qps = session->evaluator.least_qps;
    out->most_qps = session->evaluator.most_qps;
    out->hardness = session->hardness;
    out->sentinel = session->sentinel;
    ht_text_copy(out->refusal, sizeof out->refusal, session->refusal.message);
    add_overhead(&session->plan->overhead, out);
    find_alternatives(out);
    if (!out->feasible && session->ef_has_no_effect && out->stopped != HT_STOPPED_INTERRUPTED)
        out->stopped = HT_STOPPED_EF_HAS_NO_EFFECT;
}

static ht_code search(ht_engine *engine, const ht_search_plan *plan, ht_search_result *out,
                      ht_error *err) {
    *out = (ht_search_result){.answer.state = HT_TRIAL_MISSED};
    HT_TRY(check_plan(plan, err));
    ht_search_plan on_copy = *plan;
    on_copy.target = ht_overhead_target(&plan->overhead, plan->target);
    ht_session session = ht_session_make(engine, &on_copy, err);
    ht_code code = resume(&session);
    if (code == HT_OK)
        code = plan->warm_start.answer ? strategies[plan->strategy].retune(&session)
                                       : strategies[plan->strategy].fresh(&session);
    code = note_stop(code, &out->stopped);
    if (session.early && out->stopped != HT_STOPPED_INTERRUPTED)
        out->stopped = session.early;
    ht_answer answer = ht_answer_so_far(&session);
    if (out->stopped != HT_STOPPED_INTERRUPTED) {
        code = ht_confirm(&session, &answer);
        if (code == HT_OK)
            code = ht_confirm_baseline(&session, &answer, &out->baseline, &out->baseline_feasible);
        code = note_stop(code, &out->stopped);
        if (code != HT_OK)
            ht_wrap(err, "confirming the answer");
    }
    /* The winner may have failed its confirmation just before the interruption. */
    if (out->stopped == HT_STOPPED_INTERRUPTED)
        answer = ht_answer_so_far(&session);
    fill_result(&session, &answer, out);
    if (!out->feasible)
        reason_write(plan, out);
    if (code == HT_OK && answer.record && answer.record->tested) {
        out->index = answer.record->tested->index;
        answer.record->tested->index = NULL;
    }
    ht_session_free(&session);
    return code;
}

ht_code ht_search_run(ht_engine *engine, const ht_search_plan *plan, ht_search_result *out,
                      ht_error *err) {
    HT_TRY(search(engine, plan, out, err));
    bool content = out->stopped == HT_STOPPED_UNCHANGED || out->stopped == HT_STOPPED_CONVERGED;
    if (!plan->warm_start.answer || !content || out->feasible || out->trial_count > 1)
        return HT_OK;
    /* The earlier answer failed its confirmation, and no other index has been tried. */
    ht_search_result first = *out;
    ht_search_plan fresh = *plan;
    fresh.warm_start.answer = NULL;
    if (first.index != plan->baseline.index)
        engine->drop(engine, first.index);
    ht_search_result_free(&first);
    ht_code code = search(engine, &fresh, out, err);
    out->builds += first.builds;
    out->probes += first.probes;
    return code;
}

void ht_search_result_free(ht_search_result *result) {
    free(result->trials);
    result->trials = NULL;
    result->trial_count = 0;
}

const char *ht_stopped_name(ht_stopped stopped) {
    static const char *const names[] = {
        [HT_STOPPED_CONVERGED] = "converged",
        [HT_STOPPED_BUDGET] = "budget",
        [HT_STOPPED_INTERRUPTED] = "interrupted",
        [HT_STOPPED_PLATEAU] = "plateau",
        [HT_STOPPED_EF_HAS_NO_EFFECT] = "ef-has-no-effect",
        [HT_STOPPED_UNCHANGED] = "unchanged",
    };
    return names[stopped];
}

const char *ht_trial_state_name(ht_trial_state state) {
    static const char *const names[] = {
        [HT_TRIAL_FEASIBLE] = "feasible",
        [HT_TRIAL_MISSED] = "missed",
        [HT_TRIAL_OVER_LIMIT] = "over-limit",
        [HT_TRIAL_PRUNED] = "pruned",
    };
    return names[state];
}
