/* What every strategy shares: the indexes, the trials and the observer.
 * A strategy only says which parameters to try, and how to find the ef of each. */
#ifndef HT_SEARCH_SESSION_H
#define HT_SEARCH_SESSION_H

#include "search/gauge.h"

typedef struct {
    ht_trial trial;
    double slack;        /* of its verdict, to tell which miss is nearest */
    double building_s;   /* on the engine's clock, which also counts loading and waiting */
    double probing_s;    /* likewise */
    double speed_se;     /* as in its reading; 0 if unknown */
    double exact_ef;     /* the boundary as a fraction; 0 unless the strategy sets it */
    ht_subject *subject; /* NULL once its index is dropped */
} ht_trial_record;

typedef struct {
    ht_engine *engine;
    const ht_search_plan *plan;
    ht_error *err;
    ht_gauge gauge;
    ht_trial_record *records; /* they move when one is added */
    size_t count, capacity;
    ht_subject *reference;
    int builds;
    double scoring_s; /* for the timing that scores the latest trial */
    ht_graph_params
        favourite;    /* set by a strategy: the best trial, for as long as it is feasible */
    ht_stopped early; /* why no more is built, if that is not for the budget */
    bool ef_tested, ef_has_no_effect;
    ht_hardness hardness;
    const char *sentinel; /* as in the result */
    int most_m; /* halfway to an M that the engine has refused; 0 if it has refused none */
    ht_error refusal;
} ht_session;

typedef struct {
    void *context;
    /* Sets *ef to the boundary of a fresh index, or to the nearest miss if it has none. */
    ht_code (*find)(void *context, ht_graph_params params, ht_subject *subject, int *ef);
    /* May be NULL. Runs once the trial is recorded, while its index and that of `held`, the best
     * before it (or NULL), both exist. */
    ht_code (*choose)(void *context, ht_trial_record *held, ht_trial_record *fresh);
} ht_trial_hooks;

ht_session ht_session_make(ht_engine *engine, const ht_search_plan *plan, ht_error *err);
/* Drops every index that a record still holds. */
void ht_session_free(ht_session *session);

/* Builds, judges and records `params`, unless that has been done. Gives HT_EBUDGET, without
 * building, if that would leave no time for confirming, or if `early` says that it is pointless.
 * *out lasts until the next call. */
ht_code ht_session_try(ht_session *session, ht_graph_params params, ht_trial_hooks hooks,
                       const ht_trial_record **out);
const ht_trial_record *ht_session_find(const ht_session *session,
                                       ht_graph_params params); /* or NULL */

/* Whether further builds are pointless; if so, it sets `early`. */
bool ht_session_stalled(ht_session *session);

/* Records a trial that is not built: one from an earlier run, or one that is pruned. */
ht_trial_record *ht_session_add(ht_session *session, const ht_trial_record *record);
const ht_trial_record *ht_session_prune(ht_session *session, ht_graph_params params,
                                        ht_build predicted);

/* Times the sparsest index at the least ef, which is the most speed that the space offers. */
ht_code ht_session_pilot(ht_session *session, ht_limit_check *speed);

ht_graph_params ht_session_nearest(const ht_session *session, double m,
                                   double efc); /* in the space */
ht_graph_params ht_session_sparsest(const ht_session *session);
bool ht_session_has_one_index(const ht_session *session);

/* The objective at the boundary; 0 without one; -INFINITY beyond a limit on the build. */
double ht_session_score(const ht_session *session, const ht_trial_record *record);
/* The best feasible trial (the earliest of equals), else the nearest miss, else NULL. */
ht_trial_record *ht_session_best(const ht_session *session);

/* Readies an index for measuring: chooses its hard queries and, if it is the first and there is no
 * baseline, makes it the reference for speed. */
ht_code ht_session_adopt(ht_session *session, ht_subject *subject);

/* Builds a probed trial's index again, within the budget as above, dropping all others but
 * the reference. Readies it for the gauge's query set. */
ht_code ht_session_rebuild(ht_session *session, ht_trial_record *record);

#endif
