/* The best of many noisy trials looks better than it is, so it is measured again on unseen queries.
 */
#ifndef HT_SEARCH_CONFIRM_H
#define HT_SEARCH_CONFIRM_H

#include "search/session.h"

typedef struct {
    ht_trial_record *record; /* NULL if no trial finished */
    ht_point point;
    bool confirmed;
} ht_answer;

/* The best trial, with the search's own figures. */
ht_answer ht_answer_so_far(const ht_session *session);

/* Settles the ef of *answer on the unseen queries and fills in all its figures. One that fails
 * there becomes a miss, and a runner-up takes its place. On any error *answer stays valid. */
ht_code ht_confirm(ht_session *session, ht_answer *answer);

/* After that, finds the boundary of the plan's baseline on the same queries and with the same
 * margins. *feasible is whether it meets the limits on recall and speed there. */
ht_code ht_confirm_baseline(ht_session *session, const ht_answer *answer, ht_point *point,
                            bool *feasible);

#endif
