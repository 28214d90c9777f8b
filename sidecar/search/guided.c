#include "search/guided.h"

#include <math.h>

#include "common/memory.h"

#define FIRST_EF 32
#define MOST_TRIALS 10

static ht_code find_boundary(void *context, ht_params params, ht_subject *subject, int *ef) {
    (void)params;
    ht_session *session = context;
    const ht_record *best = ht_session_best(session);
    *ef = best && best->trial.point.ef ? best->trial.point.ef : FIRST_EF;
    return ht_gauge_find_boundary(&session->gauge, subject, session->plan->space.ef, ef);
}

static ht_code try_near(ht_session *session, double m, double efc) {
    ht_space space = session->plan->space;
    ht_params params = {
        HT_CLAMP((int)lround(m), space.m.lo, HT_MAX(space.m.lo, HT_MIN(space.m.hi, space.efc.hi))),
        HT_CLAMP((int)lround(efc), space.efc.lo, space.efc.hi)};
    params.efc = HT_MAX(params.efc, params.m);
    const ht_record *record;
    return ht_session_try(session, params, (ht_boundary_finder){session, find_boundary}, &record);
}

ht_code ht_guided_search(ht_session *session) {
    static const double steps[][2] = {{2, 1}, {0.5, 1}, {1, 2}, {1, 0.5}, {1.4, 1}, {0.7, 1}};
    HT_TRY(try_near(session, 16, 64));
    for (size_t step = 0; step < HT_COUNT(steps) && session->count < MOST_TRIALS;) {
        ht_params from = ht_session_best(session)->trial.params;
        HT_TRY(try_near(session, from.m * steps[step][0], from.efc * steps[step][1]));
        ht_params to = ht_session_best(session)->trial.params;
        step += from.m == to.m && from.efc == to.efc;
    }
    return HT_OK;
}
