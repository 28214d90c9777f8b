/* Looks one build ahead, and weighs what it may gain against the time that it takes. */
#ifndef HT_SEARCH_OUTLOOK_H
#define HT_SEARCH_OUTLOOK_H

#include "search/belief.h"

/* The most promising build that would take under `left_s`; M is 0 if none is worth its time.
 * `held` is the trial that would be the answer now, and must have been probed. */
ht_graph_params ht_outlook_next(const ht_belief *belief, const ht_trial_record *held,
                                double left_s);

#endif
