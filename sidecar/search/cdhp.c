#include "search/cdhp.h"

#include <math.h>

#include "common/memory.h"
#include "search/chat.h"
#include "search/drift.h"

#define M_STEP 1.25
#define COMPETITIVE 0.005 /* or the noise of the two scores, if that is more */

typedef struct {
    ht_session *session;
    int direction; /* in which the boundary has moved: 1, -1 or 0 */
} cdhp;

static double old_score(const ht_session *session, const ht_trial *trial) {
    return ht_session_score(session, &(ht_trial_record){.trial = *trial});
}

/* The best earlier trial of the nearest M at or above `m` (side 1), or at or below it (side -1). */
static const ht_trial *old_best_beside(const ht_session *session, int m, int side) {
    const ht_warm_start *warm = &session->plan->warm_start;
    const ht_trial *found = NULL;
    for (const ht_trial *at = warm->trials; at < warm->trials + warm->count; at++) {
        if (at->state != HT_TRIAL_FEASIBLE || side * (at->params.m - m) < 0)
            continue;
        int nearer = found ? side * (found->params.m - at->params.m) : 1;
        if (nearer > 0 || (nearer == 0 && old_score(session, at) > old_score(session, found)))
            found = at;
    }
    return found && found->params.m == warm->answer->params.m ? warm->answer : found;
}

/* Linear between the earlier values of M, and flat beyond them. */
static int old_best_efc(const ht_session *session, int m) {
    const ht_trial *below = old_best_beside(session, m, -1),
                   *above = old_best_beside(session, m, 1);
    ht_graph_params low = (below   ? below
                           : above ? above
                                   : session->plan->warm_start.answer)
                              ->params;
    ht_graph_params high = above ? above->params : low;
    double along = high.m > low.m ? (double)(m - low.m) / (high.m - low.m) : 0;
    return ht_session_nearest(session, m, low.efc + along * (high.efc - low.efc)).efc;
}

static ht_range side_of(const cdhp *c, int m, int direction) {
    ht_range range = c->session->plan->space.efc;
    int old = old_best_efc(c->session, m);
    return (ht_range){direction > 0 ? old : range.lo, direction < 0 ? old : range.hi};
}

static ht_graph_params best(const cdhp *c) {
    return ht_session_best(c->session)->trial.params;
}

/* Steps from the best trial while that gains. The paper searches every M again, which costs as
 * much as a fresh search. With `pruning`, each build lies on the kept side of its own M. */
static ht_code climb_m(const cdhp *c, int way, bool pruning) {
    for (;;) {
        ht_graph_params from = best(c);
        double step = way > 0 ? ceil(from.m * M_STEP) : floor(from.m / M_STEP), score;
        ht_graph_params to = ht_session_nearest(c->session, step, from.efc);
        ht_range kept = side_of(c, to.m, pruning ? c->direction : 0);
        HT_TRY(ht_chat_score(c->session, to.m, HT_CLAMP(to.efc, kept.lo, kept.hi), &score));
        if (best(c).m == from.m)
            return HT_OK;
    }
}

static ht_code search_m(const cdhp *c, bool pruning) {
    int start = best(c).m, way = c->direction < 0 ? -1 : 1;
    HT_TRY(climb_m(c, way, pruning));
    return best(c).m == start ? climb_m(c, -way, pruning) : HT_OK;
}

static ht_code search_side(const cdhp *c, int direction) {
    ht_chat_line line;
    return ht_chat_search_efc(c->session, best(c).m, side_of(c, best(c).m, direction), &line);
}

static ht_code try_sentinel(const cdhp *c, bool *competitive) {
    ht_session *session = c->session;
    ht_trial_record incumbent = *ht_session_best(session);
    int m = incumbent.trial.params.m, old = old_best_efc(session, m);
    ht_range pruned = side_of(c, m, -c->direction);
    int far_end = c->direction > 0 ? pruned.lo : pruned.hi;
    ht_graph_params at = ht_session_nearest(session, m, old + (far_end - old) / 3.0);
    double score;
    *competitive = false;
    if (at.efc == old)
        return HT_OK;
    HT_TRY(ht_chat_score(session, at.m, at.efc, &score));
    bool timed = session->plan->target.maximize == HT_MAXIMIZE_QPS;
    double noise = timed ? hypot(incumbent.speed_se, ht_session_find(session, at)->speed_se) : 0;
    *competitive = score >= ht_session_score(session, &incumbent) * (1 - fmax(COMPETITIVE, noise));
    session->sentinel = *competitive ? "reopened" : "held";
    return HT_OK;
}

static ht_code search_near(const cdhp *c) {
    HT_TRY(search_m(c, true));
    HT_TRY(search_side(c, c->direction));
    bool competitive = false;
    if (c->direction)
        HT_TRY(try_sentinel(c, &competitive));
    if (!competitive)
        return HT_OK;
    HT_TRY(search_side(c, -c->direction));
    return search_m(c, false);
}

/* A boundary that has vanished counts as a tighter limit. */
static int direction_of(const ht_session *session, const ht_trial *anchor) {
    const ht_target *target = &session->plan->target;
    int moved = anchor->point.ef - session->plan->warm_start.answer->point.ef;
    if (anchor->state != HT_TRIAL_FEASIBLE)
        return target->maximize == HT_MAXIMIZE_QPS ? 1 : -1;
    return (moved > 0) - (moved < 0);
}

ht_code ht_cdhp_search(ht_session *session) {
    ht_graph_params old = session->plan->warm_start.answer->params;
    double score;
    HT_TRY(ht_chat_score(session, old.m, old.efc, &score));
    if (ht_drift_settles(session))
        return HT_OK;
    /* Beyond a limit on the build, there is no boundary to go by. */
    if (score > -INFINITY)
        HT_TRY(
            search_near(&(cdhp){session, direction_of(session, &ht_drift_anchor(session)->trial)}));
    bool found = ht_session_best(session)->trial.state == HT_TRIAL_FEASIBLE;
    return found ? HT_OK : ht_chat_search(session);
}
