#include "search/confirm.h"

/* When this many fail, the cause lies in the queries or the machine, not in their luck. */
#define MAX_FINALISTS 4

ht_answer ht_answer_so_far(const ht_session *session) {
    ht_record *best = ht_session_best(session);
    return (ht_answer){best, best ? best->trial.point : ht_point_unmeasured(0), false};
}

static ht_code settle(ht_session *session, ht_record *record, ht_answer *out) {
    ht_gauge *gauge = &session->gauge;
    ht_subject *subject = record->subject;
    ht_trial *trial = &record->trial;
    const ht_search_observer *observer = &session->plan->observer;
    if (observer->confirming)
        observer->confirming(observer->context, trial->params);
    /* Its readings carry the margins for comparing, unless nothing needs a margin. */
    if (!session->engine->traits.steady_clock || !gauge->bound.exact)
        subject->count = 0;

    int ef = trial->point.ef;
    ht_verdict verdict;
    HT_TRY(ht_gauge_find_boundary(gauge, subject, session->plan->space.ef, &ef));
    HT_TRY(ht_gauge_judge(gauge, subject, ef, &verdict));
    HT_TRY(ht_gauge_speed(gauge, subject, ef, HT_LOAD_SERVING));
    HT_TRY(ht_gauge_speed(gauge, subject, ef, HT_LOAD_RANKING));

    *out = (ht_answer){record, ht_gauge_reading(gauge, subject, ef)->point,
                       !verdict.broken && gauge->set == HT_QUERIES_CONFIRM};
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
        ht_record *next = ht_session_best(session);
        if (next->trial.state != HT_TRIAL_FEASIBLE)
            break;
        ht_answer settled;
        HT_TRY(ht_session_rebuild(session, next));
        if (next->trial.state == HT_TRIAL_OVER_LIMIT)
            continue;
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
    if (!answer->record || !answer->record->subject)
        return HT_OK;
    ht_gauge *gauge = &session->gauge;
    gauge->comparing = false;
    gauge->timing_s = ht_session_final_timing_s(session);
    if (session->engine->traits.queries[HT_QUERIES_CONFIRM] > 0)
        gauge->set = HT_QUERIES_CONFIRM;
    HT_TRY(settle(session, answer->record, answer));
    return answer->record->trial.state == HT_TRIAL_FEASIBLE ? HT_OK
                                                            : try_runners_up(session, answer);
}
