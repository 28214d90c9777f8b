#include "search/confirm.h"

#include <math.h>

#include "search/budget.h"
#include "search/runner.h"
#include "search/speed_boundary.h"

/* These values are choices; none is fitted to data. */
#define MAX_FINALISTS                                                                              \
    4 /* if this many fail, the cause is the queries or the machine, not chance                    \
       */
#define BEARABLE_RECALL_LOSS 0.005
#define BEARABLE_SPEED_SE 0.04
#define WATCH_PER_SEARCH 25 /* times the search's own length, with timings of 2 s or more */
#define LONGEST_WATCH 900   /* timings */
#define BOUNDARY_TIMINGS 3

ht_answer ht_answer_so_far(const ht_session *session) {
    ht_trial_record *best = ht_session_best(session);
    return (ht_answer){best, best ? best->trial.point : ht_point_unmeasured(0), false};
}

/* A limit on speed must hold at the machine's long-run speed, with a margin of z se. That margin
 * lowers ef, and so multiplies the misses by exp(z se recall slope / speed slope). While that costs
 * much recall, this keeps timing the reference to reduce se. */
static ht_code watch_reference(ht_session *session, const ht_point *point) {
    ht_evaluator *eval = &session->evaluator;
    ht_engine *engine = session->engine;
    const ht_drift_estimator *estimator = &eval->estimators[ht_evaluator_serving_load(eval)];
    if (eval->target->maximize != HT_MAXIMIZE_RECALL || estimator->count == 0)
        return HT_OK;
    double now_s = engine->now_s(engine);
    double watch_s =
        WATCH_PER_SEARCH * pow(fmin(1, eval->timing_s / 2), 2) * (now_s - estimator->first_s);
    double end_s = fmin(now_s + fmin(watch_s, ht_budget_left_s(session) - eval->timing_s),
                        estimator->first_s + LONGEST_WATCH * eval->timing_s);
    while (engine->now_s(engine) < end_s) {
        ht_long_run_speed long_run = ht_drift_estimator_long_run(estimator);
        double more_misses =
            expm1(eval->bound.z * long_run.se * eval->recall_slope / eval->speed_slope);
        if (long_run.se < BEARABLE_SPEED_SE ||
            (1 - point->recall) * more_misses < BEARABLE_RECALL_LOSS)
            break;
        HT_TRY(ht_evaluator_time_reference(eval));
    }
    return HT_OK;
}

/* The timings that chose ef are biased in its favour, so a limit on latency gets a fresh one. */
static ht_code decide_latency(ht_session *session, ht_test_index *tested, int *ef) {
    ht_evaluator *eval = &session->evaluator;
    ht_range range = session->plan->space.ef;
    ht_evaluator_decide(eval, ht_budget_deciding_until_s(session));
    for (int back_offs = 0; eval->deciding; back_offs++) {
        ht_limit_check speed;
        HT_TRY(ht_evaluator_judge_speed(eval, tested, *ef, &speed));
        if (!speed.broken || eval->target->maximize == HT_MAXIMIZE_QPS || *ef == range.lo ||
            back_offs == HT_MAX_BACK_OFFS)
            break;
        *ef = ht_speed_boundary_back_off(eval, range, *ef, speed.slack, back_offs);
    }
    eval->deciding = false;
    return HT_OK;
}

static ht_code settle(ht_session *session, ht_trial_record *record, ht_answer *out) {
    ht_evaluator *eval = &session->evaluator;
    ht_test_index *tested = record->tested;
    ht_trial *trial = &record->trial;
    const ht_search_observer *observer = &session->plan->observer;
    if (observer->confirming)
        observer->confirming(observer->context, trial->params);
    /* Discard the cached measurements: their margins were those for comparing trials. */
    if (!session->engine->traits.steady_clock || !eval->bound.exact)
        tested->count = 0;

    int ef = trial->point.ef;
    ht_limit_check verdict;
    if (trial->state == HT_TRIAL_FEASIBLE)
        HT_TRY(watch_reference(session, &trial->point));
    /* The margin on a limit of speed shrinks with the length of the timing that places it. */
    eval->timing_s *= BOUNDARY_TIMINGS;
    ht_code code = ht_speed_boundary_find(eval, tested, session->plan->space.ef, &ef);
    eval->timing_s = ht_budget_final_timing_s(session);
    HT_TRY(code);
    HT_TRY(decide_latency(session, tested, &ef));
    HT_TRY(ht_evaluator_judge(eval, tested, ef, &verdict));
    HT_TRY(ht_evaluator_speed(eval, tested, ef, HT_LOAD_SERVING));
    HT_TRY(ht_evaluator_speed(eval, tested, ef, HT_LOAD_RANKING));

    *out = (ht_answer){record, ht_evaluator_measurement(eval, tested, ef)->point,
                       !verdict.broken && eval->set == HT_QUERIES_CONFIRM};
    /* A trial that stays feasible keeps the figures by which it was compared with the others. */
    if (verdict.broken || trial->state != HT_TRIAL_FEASIBLE)
        trial->point = out->point;
    trial->state = verdict.broken ? HT_TRIAL_MISSED : HT_TRIAL_FEASIBLE;
    trial->broken = verdict.broken;
    record->slack = verdict.slack;
    return HT_OK;
}

static ht_code try_runners_up(ht_session *session, ht_answer *answer) {
    for (int finalists = 1; finalists < MAX_FINALISTS; finalists++) {
        ht_trial_record *next = ht_session_best(session);
        if (next->trial.state != HT_TRIAL_FEASIBLE)
            break;
        ht_answer settled;
        HT_TRY(ht_session_rebuild(session, next));
        HT_TRY(settle(session, next, &settled));
        bool feasible = next->trial.state == HT_TRIAL_FEASIBLE;
        if (feasible || next->slack > answer->record->slack)
            *answer = settled;
        if (feasible)
            break;
    }
    return HT_OK;
}

ht_code ht_confirm(ht_session *session, ht_answer *answer) {
    if (!answer->record || answer->point.ef == 0)
        return HT_OK;
    ht_evaluator *eval = &session->evaluator;
    eval->comparing = false;
    eval->timing_s = ht_budget_final_timing_s(session);
    if (session->engine->traits.queries[HT_QUERIES_CONFIRM] > 0)
        eval->set = HT_QUERIES_CONFIRM;
    /* A winner from an earlier run has no index yet. */
    HT_TRY(ht_session_rebuild(session, answer->record));
    HT_TRY(settle(session, answer->record, answer));
    return answer->record->trial.state == HT_TRIAL_FEASIBLE ? HT_OK
                                                            : try_runners_up(session, answer);
}

ht_code ht_confirm_baseline(ht_session *session, const ht_answer *answer, ht_point *point,
                            bool *feasible) {
    ht_evaluator *eval = &session->evaluator;
    ht_test_index *tested = session->reference;
    if (!session->plan->baseline.index || !answer->record ||
        answer->record->trial.state != HT_TRIAL_FEASIBLE)
        return HT_OK;
    int ef = answer->point.ef;
    ht_limit_check verdict = {0};
    if (answer->record->tested != tested) {
        tested->count = 0;
        HT_TRY(ht_session_prepare(session, tested));
        HT_TRY(ht_speed_boundary_find(eval, tested, session->plan->space.ef, &ef));
        HT_TRY(ht_evaluator_judge(eval, tested, ef, &verdict));
    }
    *point = ht_evaluator_measurement(eval, tested, ef)->point;
    *feasible = !verdict.broken;
    return HT_OK;
}
