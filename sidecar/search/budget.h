/* Shares a search's time between its trials and the confirming of its answer. */
#ifndef HT_SEARCH_BUDGET_H
#define HT_SEARCH_BUDGET_H

#include "search/session.h"

double ht_budget_left_s(const ht_session *session);    /* for trials */
double ht_budget_probing_s(const ht_session *session); /* what a trial's probes took on average */
double ht_budget_timing_s(const ht_session *session);  /* the unit of every timing's length */
double ht_budget_final_timing_s(const ht_session *session); /* for each timing of the answer */
/* When timings that decide a limit on latency have to end, on the engine's clock. */
double ht_budget_deciding_until_s(const ht_session *session);

/* Gives HT_EBUDGET if the build and `probing_s` after it would leave no time for confirming.
 * Otherwise the build has to end by *deadline_s. */
ht_code ht_budget_allow_build(const ht_session *session, ht_graph_params params, double probing_s,
                              double *deadline_s);

#endif
