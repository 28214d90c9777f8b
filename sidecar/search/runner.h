/* Runs one trial: builds the index, measures it and records the outcome. */
#ifndef HT_SEARCH_RUNNER_H
#define HT_SEARCH_RUNNER_H

#include "search/session.h"

typedef struct {
    void *context;
    /* Sets *ef to the boundary of a fresh index, or to the nearest miss if it has none. */
    ht_code (*find)(void *context, ht_graph_params params, ht_test_index *tested, int *ef);
    /* May be NULL. Runs once the trial is recorded, while its index and that of `incumbent`, the
     * best before it (or NULL), both exist. */
    ht_code (*choose)(void *context, ht_trial_record *incumbent, ht_trial_record *fresh);
} ht_trial_hooks;

/* Builds, judges and records `params`, unless that has been done. Gives HT_EBUDGET, without
 * building, if that would leave no time for confirming, or if `early` says that it is pointless.
 * *out lasts until the next call. */
ht_code ht_session_try(ht_session *session, ht_graph_params params, ht_trial_hooks hooks,
                       const ht_trial_record **out);

/* Whether further builds are pointless; if so, it sets `early`. */
bool ht_session_should_stop(ht_session *session);

const ht_trial_record *ht_session_prune(ht_session *session, ht_graph_params params,
                                        ht_build predicted);

/* Times the sparsest index at the least ef, which is the most speed that the space offers. */
ht_code ht_session_pilot(ht_session *session, ht_limit_check *speed);

/* Readies an index for measuring: chooses its hard queries and, if it is the first and there is no
 * baseline, makes it the reference for speed. */
ht_code ht_session_prepare(ht_session *session, ht_test_index *tested);

/* Builds a probed trial's index again, within the budget as above, dropping all others but
 * the reference. Readies it for the evaluator's query set. */
ht_code ht_session_rebuild(ht_session *session, ht_trial_record *record);

#endif
