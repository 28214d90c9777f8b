#include "search/early_stopping.h"

#include <math.h>
#include <string.h>

#include "common/memory.h"

/* These values are choices; none is fitted to data. */
#define RECALL_SPAN 4
#define SPEED_SPAN 32
#define LEAST_SLOWDOWN 1.15
#define SATURATED_RECALL 0.99995
#define FEWEST_MISSES 3
#define EXTRAPOLATION 2.0 /* untried indexes may gain this many times what the trials gained */

ht_code ht_early_stopping_test_ef(ht_evaluator *eval, ht_test_index *tested, ht_range range, int ef,
                                  bool *no_effect) {
    *no_effect = false;
    bool by_recall = eval->target->maximize == HT_MAXIMIZE_QPS;
    if (RECALL_SPAN * range.lo > range.hi || (by_recall && ef != range.lo && ef != range.hi))
        return HT_OK;
    int efs[] = {ef, range.lo, RECALL_SPAN * range.lo};
    double recall = ht_evaluator_measurement(eval, tested, ef)->point.recall, slowdown = 1;
    for (size_t i = 1; i < HT_COUNT(efs); i++) {
        HT_TRY(ht_evaluator_recall(eval, tested, efs[i]));
        if (fabs(ht_evaluator_measurement(eval, tested, efs[i])->point.recall - recall) > 1e-12)
            return HT_OK;
    }
    /* Easy data gives full recall at any ef too, but there a larger one takes longer. */
    if (recall >= SATURATED_RECALL)
        HT_TRY(ht_evaluator_speed_ratio(eval, tested, range.lo,
                                        HT_MIN(range.hi, SPEED_SPAN * range.lo), HT_LOAD_RANKING,
                                        &slowdown));
    *no_effect = slowdown < LEAST_SLOWDOWN;
    return HT_OK;
}

static bool misses_recall(const ht_trial *trial) {
    return trial->broken && strstr(trial->broken, "recall");
}

bool ht_trial_lacks_recall(const ht_session *session, const ht_trial_record *record) {
    const ht_trial *trial = &record->trial;
    return trial->state == HT_TRIAL_MISSED && misses_recall(trial) &&
           trial->point.ef == session->plan->space.ef.hi;
}

bool ht_trial_lacks_speed(const ht_session *session, const ht_trial_record *record) {
    const ht_trial *trial = &record->trial;
    return trial->state == HT_TRIAL_MISSED && !misses_recall(trial) &&
           trial->point.ef == session->plan->space.ef.lo;
}

/* Whether the nearest miss is further from the target than EXTRAPOLATION times the range of the
 * misses. That says something only once the trials span both parameters. */
static bool gap_is_too_wide(const ht_session *session, const ht_trial_record *best) {
    ht_search_space space = session->plan->space;
    ht_range m = {space.m.hi, 0}, efc = {space.efc.hi, 0};
    double worst = best->slack;
    int misses = 0;
    for (size_t i = 0; i < session->count; i++) {
        const ht_trial_record *record = &session->records[i];
        if (record->trial.state != HT_TRIAL_MISSED)
            continue;
        ht_graph_params at = record->trial.params;
        m = (ht_range){HT_MIN(m.lo, at.m), HT_MAX(m.hi, at.m)};
        efc = (ht_range){HT_MIN(efc.lo, at.efc), HT_MAX(efc.hi, at.efc)};
        worst = fmin(worst, record->slack);
        misses++;
    }
    return misses >= FEWEST_MISSES && (2 * m.hi >= 3 * m.lo || m.hi == space.m.hi) &&
           (efc.hi >= 2 * efc.lo || efc.hi >= space.efc.hi) &&
           EXTRAPOLATION * (best->slack - worst) < -best->slack;
}

bool ht_early_stopping_on_plateau(const ht_session *session) {
    const ht_trial_record *best = ht_session_best(session);
    if (!best)
        return false;
    if (best->trial.state == HT_TRIAL_FEASIBLE)
        return session->plan->target.maximize == HT_MAXIMIZE_RECALL &&
               best->trial.point.recall >= SATURATED_RECALL;
    const ht_trial_record *sparsest = ht_session_find(session, ht_session_sparsest(session));
    if (sparsest &&
        (sparsest->trial.state == HT_TRIAL_OVER_LIMIT || ht_trial_lacks_speed(session, sparsest)))
        return true;
    /* Where ef is stuck at its least, a far sparser index may still be fast enough. */
    if (best->trial.state != HT_TRIAL_MISSED || ht_trial_lacks_speed(session, best))
        return false;
    /* When recall and speed both bind, the best index may lie between the trials, so give up only
     * if the nearest misses a limit by more than a factor of 2. */
    bool both_bind = !ht_trial_lacks_recall(session, best);
    return (!both_bind || best->slack < -log(2)) && gap_is_too_wide(session, best);
}
