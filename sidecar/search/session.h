/* What every strategy shares: the indexes, the trials, the budget and the observer.
 * A strategy only says which parameters to try, and how to find the ef of each. */
#ifndef HT_SEARCH_SESSION_H
#define HT_SEARCH_SESSION_H

#include "search/gauge.h"

typedef struct {
    ht_trial trial;
    double slack;        /* of its verdict, to tell which miss is nearest */
    double building_s;   /* on the engine's clock, which also counts loading and waiting */
    double probing_s;    /* likewise */
    ht_subject *subject; /* NULL once its index is dropped */
} ht_record;

typedef struct {
    ht_engine *engine;
    const ht_search_plan *plan;
    ht_error *err;
    ht_gauge gauge;
    ht_record *records; /* they move when one is added */
    size_t count, capacity;
    ht_subject *reference;
    int builds;
} ht_session;

/* Sets *ef to the boundary of a fresh index, or to the nearest miss if it has none. */
typedef struct {
    void *context;
    ht_code (*find)(void *context, ht_params params, ht_subject *subject, int *ef);
} ht_boundary_finder;

ht_session ht_session_make(ht_engine *engine, const ht_search_plan *plan, ht_error *err);
/* Drops every index that a record still holds. */
void ht_session_free(ht_session *session);

/* Builds, judges and records `params`, unless that has been done. Gives HT_EBUDGET, without
 * building, if that would leave no time for confirming. *out lasts until the next call. */
ht_code ht_session_try(ht_session *session, ht_params params, ht_boundary_finder finder,
                       const ht_record **out);
const ht_record *ht_session_find(const ht_session *session, ht_params params); /* or NULL */

/* The objective at the boundary; 0 without one; -INFINITY beyond a limit on the build. */
double ht_session_score(const ht_session *session, const ht_record *record);
/* The best feasible trial (the earliest of equals), else the nearest miss, else NULL. */
ht_record *ht_session_best(const ht_session *session);

/* Builds a recorded trial's index again, within the budget as above, dropping all others but
 * the reference. The trial may turn out to be over a limit this time. */
ht_code ht_session_rebuild(ht_session *session, ht_record *record);

/* How long each timing of the answer may take. */
double ht_session_final_timing_s(const ht_session *session);

#endif
