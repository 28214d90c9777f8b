#include "search/search.h"

#include <stdlib.h>

#include "common/memory.h"
#include "common/text.h"
#include "search/cdhp.h"
#include "search/chat.h"
#include "search/confirm.h"
#include "search/guided.h"
#include "search/reason.h"
#include "search/resume.h"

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
    ht_code code = ht_resume(&session);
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
        ht_reason_write(plan, out);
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
