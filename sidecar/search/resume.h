/* Takes up the trials of a run that was killed. */
#ifndef HT_SEARCH_RESUME_H
#define HT_SEARCH_RESUME_H

#include "search/session.h"

/* Records the plan's resumed trials. Where speeds need a reference index, it rebuilds the best of
 * them as the reference, and scales new timings so that this index keeps its old speed. */
ht_code ht_resume(ht_session *session);

#endif
