#include "search/drift.h"

#include <math.h>

#define FEW_MISSES 0.005 /* added to both sides, as a ratio of few misses is mostly noise */

double ht_drift_loss(const ht_target *target, const ht_point *before, const ht_point *now) {
    if (target->maximize == HT_MAXIMIZE_QPS)
        return 1 - pow((double)before->ef / now->ef, HT_SPEED_SLOPE);
    return 1 - (1 - before->recall + FEW_MISSES) / (1 - now->recall + FEW_MISSES);
}

const ht_trial_record *ht_drift_anchor(const ht_session *session) {
    const ht_trial *answer = session->plan->warm_start.answer;
    return answer ? ht_session_find(session, answer->params) : NULL;
}

bool ht_drift_settles(ht_session *session) {
    const ht_warm_start *warm = &session->plan->warm_start;
    const ht_trial_record *anchor = ht_drift_anchor(session);
    if (!anchor || session->count > 1 || !warm->complete ||
        anchor->trial.state != HT_TRIAL_FEASIBLE)
        return false;
    const ht_target *target = &session->plan->target;
    const ht_point *before = &warm->answer->point, *now = &anchor->trial.point;
    /* A large gain moves the best parameters too. */
    if (fmax(ht_drift_loss(target, before, now), ht_drift_loss(target, now, before)) >
        warm->tolerance)
        return false;
    session->early = HT_STOPPED_UNCHANGED;
    return true;
}
