#include "search/resume.h"

#include <math.h>

#include "search/budget.h"
#include "search/runner.h"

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

ht_code ht_resume(ht_session *session) {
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
