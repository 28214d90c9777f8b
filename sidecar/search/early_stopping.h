/* Signs that further builds would be wasted. */
#ifndef HT_SEARCH_EARLY_STOPPING_H
#define HT_SEARCH_EARLY_STOPPING_H

#include "search/session.h"

/* Whether the server ignores ef. It probes only if the boundary `ef` lies at an end of `range`, or
 * is set by speed. */
ht_code ht_early_stopping_test_ef(ht_evaluator *eval, ht_test_index *tested, ht_range range, int ef,
                                  bool *no_effect);

/* Whether the trials so far show that recall can rise no further, or that the target is beyond
 * every index in range. */
bool ht_early_stopping_on_plateau(const ht_session *session);

/* Whether even the most favourable ef of the trial's index breaks a limit on recall, or on speed.
 */
bool ht_trial_lacks_recall(const ht_session *session, const ht_trial_record *record);
bool ht_trial_lacks_speed(const ht_session *session, const ht_trial_record *record);

#endif
