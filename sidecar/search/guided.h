/* Starts at a cheap index, and builds only where a gain is likely (docs/strategies.md). */
#ifndef HT_SEARCH_GUIDED_H
#define HT_SEARCH_GUIDED_H

#include "search/session.h"

/* Adds trials to the session until it converges, or the session gives an error. */
ht_code ht_guided_search(ht_session *session);

#endif
