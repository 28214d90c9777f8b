#include "search/session.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"

ht_session ht_session_make(ht_engine *engine, const ht_search_plan *plan, ht_error *err) {
    ht_session session = {.engine = engine, .plan = plan, .err = err};
    session.evaluator = ht_evaluator_make(engine, &plan->target, err);
    session.evaluator.comparing = true;
    if (plan->baseline.index) {
        session.reference = ht_alloc(1, sizeof *session.reference);
        session.reference->index = plan->baseline.index;
    }
    return session;
}

void ht_session_drop(ht_session *session, ht_test_index *tested) {
    if (!tested || tested == session->reference)
        return;
    if (tested->index && tested->index != session->plan->baseline.index)
        session->engine->drop(session->engine, tested->index);
    ht_test_index_free(tested);
    free(tested);
}

void ht_session_drop_all_but(ht_session *session, const ht_trial_record *kept) {
    for (size_t i = 0; i < session->count; i++) {
        ht_trial_record *record = &session->records[i];
        if (record != kept && record->tested != session->reference) {
            ht_session_drop(session, record->tested);
            record->tested = NULL;
        }
    }
}

void ht_session_free(ht_session *session) {
    ht_session_drop_all_but(session, NULL);
    ht_test_index *reference = session->reference;
    session->reference = NULL;
    ht_session_drop(session, reference);
    free(session->records);
}

const ht_trial_record *ht_session_find(const ht_session *session, ht_graph_params params) {
    for (size_t i = 0; i < session->count; i++) {
        ht_graph_params tried = session->records[i].trial.params;
        if (ht_graph_equal(tried, params))
            return &session->records[i];
    }
    return NULL;
}

double ht_session_score(const ht_session *session, const ht_trial_record *record) {
    const ht_trial *trial = &record->trial;
    if (trial->state != HT_TRIAL_FEASIBLE)
        return trial->state == HT_TRIAL_MISSED ? 0 : -INFINITY;
    return session->plan->target.maximize == HT_MAXIMIZE_QPS ? trial->point.ranking_qps
                                                             : trial->point.recall;
}

static bool beats(const ht_session *session, const ht_trial_record *record,
                  const ht_trial_record *rival) {
    if (record->trial.state != rival->trial.state)
        return record->trial.state < rival->trial.state;
    if (record->trial.state == HT_TRIAL_FEASIBLE)
        return ht_session_score(session, record) > ht_session_score(session, rival);
    return record->slack > rival->slack;
}

ht_trial_record *ht_session_best(const ht_session *session) {
    const ht_trial_record *incumbent = ht_session_find(session, session->incumbent);
    if (incumbent && incumbent->trial.state == HT_TRIAL_FEASIBLE)
        return &session->records[incumbent - session->records];
    ht_trial_record *best = NULL;
    for (size_t i = 0; i < session->count; i++)
        if (!best || beats(session, &session->records[i], best))
            best = &session->records[i];
    return best;
}

ht_graph_params ht_session_nearest(const ht_session *session, double m, double efc) {
    ht_search_space space = session->plan->space;
    int most_m = HT_CLAMP(space.efc.hi, space.m.lo, session->most_m ? session->most_m : space.m.hi);
    ht_graph_params params = {(int)lround(HT_CLAMP(m, space.m.lo, most_m)),
                              (int)lround(HT_CLAMP(efc, space.efc.lo, space.efc.hi))};
    params.efc = HT_MAX(params.efc, params.m);
    return params;
}

ht_graph_params ht_session_sparsest(const ht_session *session) {
    return ht_session_nearest(session, 0, 0);
}

bool ht_session_has_one_index(const ht_session *session) {
    ht_graph_params least = ht_session_sparsest(session);
    ht_graph_params most = ht_session_nearest(session, INFINITY, INFINITY);
    return ht_graph_equal(least, most);
}

ht_trial_record *ht_session_add(ht_session *session, const ht_trial_record *record) {
    session->records =
        ht_grow(session->records, &session->capacity, session->count + 1, sizeof *record);
    session->records[session->count] = *record;
    return &session->records[session->count++];
}
