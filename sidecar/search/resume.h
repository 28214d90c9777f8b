/* Takes up the trials of a run that was killed. */
#ifndef HT_SEARCH_RESUME_H
#define HT_SEARCH_RESUME_H

#include "search/session.h"

/* Records the plan's resumed trials. Where speeds need a reference, it builds the best of them
 * again as one, and sets the speed so that this index keeps the figures it had. */
ht_code ht_resume(ht_session *session);

#endif
