/* CHAT's retuning, Constraint-Directed Hard Pruning: the way that the boundary has moved says on
 * which side of the old efConstruction to look, and a sentinel checks the other side. */
#ifndef HT_SEARCH_CDHP_H
#define HT_SEARCH_CDHP_H

#include "search/session.h"

/* As ht_chat_search, for a plan with an earlier answer. */
ht_code ht_cdhp_search(ht_session *session);

#endif
