/* How far the same index's results have moved between two runs. */
#ifndef HT_SEARCH_DRIFT_H
#define HT_SEARCH_DRIFT_H

#include "search/session.h"

/* The share of the objective that is lost between two boundaries; negative for a gain. It follows
 * from ef and recall, since timings from different days cannot be compared. Where recall is
 * maximised, it is the share of today's misses that are new. */
double ht_drift_loss(const ht_target *target, const ht_point *before, const ht_point *now);

/* The anchor is the warm start's answer, built again. NULL before that, and in a fresh search. */
const ht_trial_record *ht_drift_anchor(const ht_session *session);
/* Whether the anchor is the only trial and is within the tolerance of its old self, so that the
 * search can stop. If so, it sets `early`. */
bool ht_drift_settles(ht_session *session);

#endif
