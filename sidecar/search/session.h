/* What every strategy shares: the indexes, the trials and the observer.
 * A strategy only says which parameters to try, and how to find the ef of each. */
#ifndef HT_SEARCH_SESSION_H
#define HT_SEARCH_SESSION_H

#include "search/evaluator.h"
#include "search/plan.h"

typedef struct {
    ht_trial trial;
    double slack;          /* as in ht_limit_check; tells which miss is nearest */
    double building_s;     /* on the engine's clock, which also counts loading and waiting */
    double probing_s;      /* likewise */
    double speed_se;       /* as in its measurement; 0 if unknown */
    double exact_ef;       /* the boundary as a fraction; 0 unless the strategy sets it */
    ht_test_index *tested; /* NULL once its index is dropped */
} ht_trial_record;

typedef struct {
    ht_engine *engine;
    const ht_search_plan *plan;
    ht_error *err;
    ht_evaluator evaluator;
    ht_trial_record *records; /* they move when one is added */
    size_t count, capacity;
    ht_test_index *reference;
    int builds;
    double scoring_s;          /* for the timing that scores the latest trial */
    ht_graph_params incumbent; /* a strategy's choice of best trial; holds while it is feasible */
    ht_stopped early;          /* why no more is built, if that is not for the budget */
    bool ef_tested, ef_has_no_effect;
    ht_hardness hardness;
    const char *sentinel; /* as in the result */
    int most_m; /* halfway to an M that the engine has refused; 0 if it has refused none */
    ht_error refusal;
} ht_session;

ht_session ht_session_make(ht_engine *engine, const ht_search_plan *plan, ht_error *err);
/* Drops every index that a record still holds. */
void ht_session_free(ht_session *session);
void ht_session_drop(ht_session *session, ht_test_index *tested);
void ht_session_drop_all_but(ht_session *session, const ht_trial_record *kept);

const ht_trial_record *ht_session_find(const ht_session *session,
                                       ht_graph_params params); /* or NULL */

/* Records a trial that is not built: one from an earlier run, or one that is pruned. */
ht_trial_record *ht_session_add(ht_session *session, const ht_trial_record *record);
ht_graph_params ht_session_nearest(const ht_session *session, double m,
                                   double efc); /* in the space */
ht_graph_params ht_session_sparsest(const ht_session *session);
bool ht_session_has_one_index(const ht_session *session);

/* The objective at the boundary; 0 without one; -INFINITY beyond a limit on the build. */
double ht_session_score(const ht_session *session, const ht_trial_record *record);
/* The best feasible trial (the earliest of equals), else the nearest miss, else NULL. */
ht_trial_record *ht_session_best(const ht_session *session);

#endif
