/* Looks one build ahead, and weighs what it may gain against the time that it takes. */
#ifndef HT_SEARCH_ACQUISITION_H
#define HT_SEARCH_ACQUISITION_H

#include "search/surrogate.h"

/* The most promising build that would take under `left_s`; M is 0 if none is worth its time.
 * `incumbent` is the trial that would be the answer now, and must have been probed. */
ht_graph_params ht_acquisition_next(const ht_surrogate *surrogate, const ht_trial_record *incumbent,
                                    double left_s);

#endif
