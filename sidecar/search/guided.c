#include "search/guided.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "search/acquisition.h"
#include "search/budget.h"
#include "search/drift.h"
#include "search/early_stopping.h"
#include "search/runner.h"
#include "search/speed_boundary.h"

/* Chosen by replaying the four surfaces in bench/surfaces, but for MOST_SAMPLED_TRIALS. */
#define FIRST_M 16
#define FIRST_EFC 64
#define FIRST_EF 32
#define MOST_TRIALS 20
#define MOST_SAMPLED_TRIALS 10 /* with sampled recall, more builds would only fit its noise */

typedef struct {
    ht_session *session;
    ht_surrogate surrogate;
    bool slopes_known;
} guide;

static ht_code find_boundary(void *context, ht_graph_params params, ht_test_index *tested,
                             int *ef) {
    guide *g = context;
    ht_evaluator *eval = &g->session->evaluator;
    ht_range range = g->session->plan->space.ef;
    double guess = HT_MAX(FIRST_EF, 2 * eval->engine->traits.k);
    if (g->surrogate.ef.count)
        guess = exp(ht_gp_predict(&g->surrogate.ef, params).value.mean);
    *ef = (int)ceil(HT_CLAMP(guess, range.lo, range.hi));
    double short_s = eval->timing_s;
    eval->timing_s = g->session->scoring_s;
    HT_TRY(ht_speed_boundary_find(eval, tested, range, ef));
    eval->timing_s = short_s;
    if (g->slopes_known || ht_session_has_one_index(g->session))
        return HT_OK;
    g->slopes_known = true;
    return ht_speed_boundary_measure_slopes(eval, tested, range, *ef);
}

/* Sets the fractional boundary: interpolated in log ef between the measurements on each side of
 * it, or extrapolated under a limit on speed. */
static void place_boundary(ht_session *session, ht_trial_record *record) {
    ht_evaluator *eval = &session->evaluator;
    int ef = record->trial.point.ef;
    ht_measurement at = *ht_evaluator_measurement(eval, record->tested, ef);
    if (eval->target->maximize == HT_MAXIMIZE_RECALL) {
        double step = ht_judge_speed(eval->target, at.cautious).slack / eval->speed_slope;
        if (step >= 0)
            record->exact_ef = fmin(ef * exp(step), fmin(ef + 0.99, session->plan->space.ef.hi));
        return;
    }
    double above = ht_judge_recalls(eval->target, &at.point).slack;
    for (size_t i = 0, nearest = 0; above >= 0 && i < record->tested->count; i++) {
        const ht_point *point = &record->tested->measurements[i].point;
        double below = ht_judge_recalls(eval->target, point).slack;
        if (point->ef >= ef || (size_t)point->ef < nearest || !isfinite(below) || below >= 0)
            continue;
        nearest = (size_t)point->ef;
        record->exact_ef = ef * pow((double)point->ef / ef, above / (above - below));
    }
}

/* The surrogate picks the incumbent, since it averages out the noise of one timing with the
 * neighbouring trials. Only indexes that still exist are eligible. */
static ht_code choose(void *context, ht_trial_record *incumbent, ht_trial_record *fresh) {
    guide *g = context;
    ht_session *session = g->session;
    if (fresh->tested)
        place_boundary(session, fresh);
    ht_surrogate_fit(&g->surrogate, session);
    if (!incumbent || incumbent->trial.state != HT_TRIAL_FEASIBLE)
        return HT_OK;
    for (size_t i = 0; i < session->count; i++) {
        ht_trial_record *record = &session->records[i];
        if (record->tested && record->trial.state == HT_TRIAL_FEASIBLE &&
            ht_surrogate_utility(&g->surrogate, record) >
                ht_surrogate_utility(&g->surrogate, incumbent))
            incumbent = record;
    }
    session->incumbent = incumbent->trial.params;
    return HT_OK;
}

/* While no trial is feasible, large fixed steps find one sooner than the surrogate does. M is 0 if
 * none applies. */
static ht_graph_params step_towards_feasible(const guide *g, const ht_trial_record *nearest) {
    const ht_session *session = g->session;
    ht_graph_params at = nearest->trial.params;
    if (ht_trial_lacks_recall(session, nearest))
        return ht_session_nearest(session, 2.0 * at.m, 2.5 * at.efc);
    if (ht_trial_lacks_speed(session, nearest))
        return ht_session_sparsest(session);
    if (nearest->trial.state == HT_TRIAL_FEASIBLE || nearest->trial.state == HT_TRIAL_MISSED)
        return (ht_graph_params){0};
    double shrink = 0.8 * exp(nearest->slack), efc = at.efc * shrink;
    bool too_large = nearest->trial.broken && strcmp(nearest->trial.broken, "max-index-size") == 0;
    ht_graph_params next = too_large ? ht_session_nearest(session, at.m * shrink * shrink, at.efc)
                                     : ht_session_nearest(session, fmin(at.m, efc / 2), efc);
    return ht_session_find(session, next) ? ht_session_sparsest(session) : next;
}

static ht_graph_params next_build(guide *g) {
    ht_session *session = g->session;
    const ht_trial_record *incumbent = ht_session_best(session);
    const ht_trial *previous = session->plan->warm_start.answer;
    if (previous && !ht_drift_anchor(session))
        return previous->params;
    if (!incumbent)
        return ht_session_nearest(session, FIRST_M, FIRST_EFC);
    ht_graph_params next = step_towards_feasible(g, incumbent);
    bool probed = incumbent->trial.point.ef > 0;
    if (next.m && !ht_session_find(session, next) &&
        (!probed || ht_surrogate_chance_to_fit(&g->surrogate, next) > 0.5))
        return next;
    if (!isfinite(ht_surrogate_utility(&g->surrogate, incumbent)))
        return (ht_graph_params){0};
    next = ht_acquisition_next(&g->surrogate, incumbent, ht_budget_left_s(session));
    /* Return a build that only the budget rules out, so that the search stops as "budget". */
    return next.m ? next : ht_acquisition_next(&g->surrogate, incumbent, INFINITY);
}

static ht_code search(guide *g) {
    ht_session *session = g->session;
    ht_trial_hooks hooks = {g, find_boundary, choose};
    while (!ht_drift_settles(session)) {
        ht_surrogate_fit(&g->surrogate, session);
        const ht_trial_record *record = ht_session_best(session);
        bool feasible = record && record->trial.state == HT_TRIAL_FEASIBLE;
        bool sampled = !session->engine->traits.exact_recall;
        size_t most = feasible && sampled ? MOST_SAMPLED_TRIALS : MOST_TRIALS;
        ht_graph_params next = session->count < most ? next_build(g) : (ht_graph_params){0};
        if (next.m == 0) {
            if (!ht_session_has_one_index(session) && !ht_session_should_stop(session) && !feasible)
                session->early = HT_STOPPED_PLATEAU;
            return HT_OK;
        }
        HT_TRY(ht_session_try(session, next, hooks, &record));
    }
    return HT_OK;
}

ht_code ht_guided_search(ht_session *session) {
    guide *g = ht_alloc(1, sizeof *g);
    g->session = session;
    ht_code code = search(g);
    free(g);
    return code;
}
