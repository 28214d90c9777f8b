#include "search/runner.h"

#include <math.h>

#include "common/memory.h"
#include "search/budget.h"
#include "search/early_stopping.h"
#include "search/hardness.h"

/* These values are choices; none is fitted to data. */
#define REFERENCE_EF 64
#define SCORING_SHARE_OF_BUILD 0.15
/* In units of the plan's timing_s. */
#define MIN_SCORING 0.25
#define MAX_SCORING 2.5
#define BOUNDARY_TIMING 0.2

static double now_s(const ht_session *session) {
    return session->engine->now_s(session->engine);
}

static ht_code build_anew(ht_session *session, ht_graph_params params, double probing_s,
                          ht_prebuilt *out) {
    double start_s = now_s(session), deadline_s;
    HT_TRY(ht_budget_allow_build(session, params, probing_s, &deadline_s));
    const ht_search_observer *observer = &session->plan->observer;
    if (observer->building)
        observer->building(observer->context, params);
    *out = (ht_prebuilt){.build = {NAN, NAN, NULL, NULL}};
    HT_TRY(session->engine->build(session->engine, params, deadline_s, &out->index, &out->build,
                                  session->err));
    session->builds++;
    out->building_s = now_s(session) - start_s;
    return HT_OK;
}

/* Leaves record->tested NULL if the build fails or breaks a limit. */
static ht_code build(ht_session *session, ht_trial_record *record, double probing_s) {
    ht_trial *trial = &record->trial;
    ht_prebuilt built = session->plan->baseline;
    bool at_hand = built.index && ht_graph_equal(built.params, trial->params);
    if (!at_hand)
        HT_TRY(build_anew(session, trial->params, probing_s, &built));
    if (trial->point.ef == 0) /* a trial that is built again keeps the figures it was judged by */
        trial->build = built.build;
    record->building_s = built.building_s;

    ht_limit_check verdict = ht_judge_build(&session->plan->target, &trial->build);
    if (verdict.broken) {
        trial->state = HT_TRIAL_OVER_LIMIT;
        trial->broken = verdict.broken;
        record->slack = verdict.slack;
        session->engine->drop(session->engine, at_hand ? NULL : built.index);
    } else if (at_hand) {
        record->tested = session->reference;
    } else {
        record->tested = ht_alloc(1, sizeof *record->tested);
        record->tested->index = built.index;
    }
    return HT_OK;
}

ht_code ht_session_prepare(ht_session *session, ht_test_index *tested) {
    const ht_search_plan *plan = session->plan;
    const ht_engine_traits *traits = &session->engine->traits;
    ht_evaluator *eval = &session->evaluator;
    ht_range efs = plan->space.ef;
    if (!eval->reference.index && !traits->steady_clock) {
        /* The least ef is the cheapest to time, but on a server it would time only the request. */
        int ef = traits->one_load ? efs.lo : HT_CLAMP(REFERENCE_EF, efs.lo, efs.hi);
        if (!session->reference)
            session->reference = tested;
        eval->reference = (ht_arm){session->engine, session->reference->index, ef};
        /* Every trial is judged at the reference's first speed, so time that one well. */
        eval->timing_s = ht_budget_final_timing_s(session);
        if (ht_target_limits_speed(&plan->target))
            HT_TRY(ht_evaluator_time_reference(eval));
    }
    if (plan->target.min_hard_recall <= 0 && !plan->hardness[HT_QUERIES_SEARCH])
        return HT_OK;
    return ht_hardness_grade(eval, tested, eval->set, efs, plan->hardness[eval->set],
                             session->hardness.measure ? NULL : &session->hardness);
}

ht_code ht_session_rebuild(ht_session *session, ht_trial_record *record) {
    ht_session_drop_all_but(session, record);
    if (!record->tested)
        HT_TRY(build(session, record, 0));
    return record->tested ? ht_session_prepare(session, record->tested) : HT_OK;
}

ht_code ht_session_pilot(ht_session *session, ht_limit_check *speed) {
    ht_evaluator *eval = &session->evaluator;
    ht_trial_record record = {.trial.params = ht_session_sparsest(session)};
    int ef = session->plan->space.ef.lo;
    HT_TRY(build(session, &record, 0));
    *speed = ht_judge_build(&session->plan->target, &record.trial.build);
    if (!record.tested)
        return HT_OK;
    eval->timing_s = BOUNDARY_TIMING * ht_budget_timing_s(session);
    ht_code code = ht_evaluator_speed(eval, record.tested, ef, HT_LOAD_SERVING);
    *speed =
        ht_judge_speed(eval->target, ht_evaluator_measurement(eval, record.tested, ef)->cautious);
    ht_session_drop(session, record.tested);
    return code;
}

static ht_code evaluate(ht_session *session, ht_trial_record *record, ht_trial_hooks hooks) {
    ht_evaluator *eval = &session->evaluator;
    ht_test_index *tested = record->tested;
    HT_TRY(ht_session_prepare(session, tested));
    double start_s = now_s(session), unit_s = ht_budget_timing_s(session);
    int ef;
    ht_limit_check verdict;
    session->scoring_s = HT_CLAMP(SCORING_SHARE_OF_BUILD * record->building_s, MIN_SCORING * unit_s,
                                  MAX_SCORING * unit_s);
    eval->timing_s = BOUNDARY_TIMING * unit_s;
    HT_TRY(hooks.find(hooks.context, record->trial.params, tested, &ef));
    HT_TRY(ht_evaluator_judge(eval, tested, ef, &verdict));
    if (!session->ef_tested)
        HT_TRY(ht_early_stopping_test_ef(eval, tested, session->plan->space.ef, ef,
                                         &session->ef_has_no_effect));
    session->ef_tested = true;
    if (session->plan->target.maximize == HT_MAXIMIZE_QPS) {
        if (!verdict.broken)
            eval->timing_s = session->scoring_s;
        HT_TRY(ht_evaluator_speed(eval, tested, ef, HT_LOAD_RANKING));
    }
    const ht_measurement *measurement = ht_evaluator_measurement(eval, tested, ef);
    /* All trials share the first boundary's effective number of observations. With one each,
     * noise in that estimate would decide between close candidates. */
    if (!verdict.broken && eval->common_observations == 0) {
        eval->common_observations = measurement->observations;
        eval->common_hard_observations = measurement->hard_observations;
    }
    record->trial.point = measurement->point;
    record->trial.state = verdict.broken ? HT_TRIAL_MISSED : HT_TRIAL_FEASIBLE;
    record->trial.broken = verdict.broken;
    record->slack = verdict.slack;
    record->speed_se = measurement->speed_se;
    record->probing_s = now_s(session) - start_s;
    return HT_OK;
}

static void announce(ht_session *session, ht_trial_record *record) {
    record->trial.finished_s = now_s(session);
    const ht_trial_record *best = ht_session_best(session);
    const ht_search_observer *observer = &session->plan->observer;
    if (observer->finished)
        observer->finished(observer->context, &record->trial,
                           best && best->trial.state == HT_TRIAL_FEASIBLE ? &best->trial : NULL);
    ht_session_drop_all_but(session, best);
}

const ht_trial_record *ht_session_prune(ht_session *session, ht_graph_params params,
                                        ht_build predicted) {
    ht_limit_check verdict = ht_judge_build(&session->plan->target, &predicted);
    ht_trial trial = {params, HT_TRIAL_PRUNED, predicted, ht_point_unmeasured(0), verdict.broken,
                      0};
    ht_trial_record *record =
        ht_session_add(session, &(ht_trial_record){.trial = trial, .slack = verdict.slack});
    announce(session, record);
    return record;
}

bool ht_session_should_stop(ht_session *session) {
    if (session->ef_has_no_effect)
        session->early = HT_STOPPED_EF_HAS_NO_EFFECT;
    else if (ht_early_stopping_on_plateau(session))
        session->early = HT_STOPPED_PLATEAU;
    return session->early != HT_STOPPED_CONVERGED;
}

/* A server that has no room for a larger index should not cost the answer that is in hand. */
static ht_code note_refusal(ht_session *session, ht_trial_record *record) {
    const ht_trial_record *best = ht_session_best(session);
    int m = record->trial.params.m;
    if (!best || best->trial.state != HT_TRIAL_FEASIBLE || m <= best->trial.params.m)
        return HT_EREFUSED;
    session->refusal = *session->err;
    session->most_m = (best->trial.params.m + m) / 2;
    record->trial.state = HT_TRIAL_PRUNED;
    record->trial.broken = "server-limit";
    record->trial.build = (ht_build){NAN, NAN, NULL, NULL};
    return HT_OK;
}

ht_code ht_session_try(ht_session *session, ht_graph_params params, ht_trial_hooks hooks,
                       const ht_trial_record **out) {
    *out = ht_session_find(session, params);
    if (*out)
        return HT_OK;
    if (ht_session_should_stop(session))
        return ht_fail(session->err, HT_EBUDGET, NULL, "no further build is worth its time");
    ht_trial_record record = {.trial = {.params = params, .point = ht_point_unmeasured(0)}};
    ht_code code = build(session, &record, ht_budget_probing_s(session));
    if (code == HT_EREFUSED)
        code = note_refusal(session, &record);
    if (code == HT_OK && record.tested)
        code = evaluate(session, &record, hooks);
    if (code != HT_OK) {
        ht_session_drop(session, record.tested);
        ht_wrap(session->err, "trying M=%d efConstruction=%d", params.m, params.efc);
        return code;
    }
    ht_trial_record *incumbent = ht_session_best(session);
    ptrdiff_t incumbent_at = incumbent ? incumbent - session->records : 0;
    bool first = !incumbent;
    ht_trial_record *fresh = ht_session_add(session, &record);
    if (hooks.choose)
        code = hooks.choose(hooks.context, first ? NULL : &session->records[incumbent_at], fresh);
    announce(session, fresh);
    *out = fresh;
    return code;
}
