/* Queries made from a collection's own rows, through its keys and its index, before the one pass
 * over its vectors. */
#ifndef HT_SOURCE_SYNTHETIC_QUERIES_H
#define HT_SOURCE_SYNTHETIC_QUERIES_H

#include "source/queries.h"

/* Picks up to `held_out` random rows for trials to leave out, and makes queries from `synthetic`
 * others. Measures their corrections too: for trials only if those are to search with some of them.
 */
ht_code ht_queries_from_rows(ht_run *run, const ht_source *source, bool for_trials, size_t held_out,
                             size_t synthetic, ht_queries *queries, ht_error *err);

#endif
