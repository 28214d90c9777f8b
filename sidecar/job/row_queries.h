/* Queries made from a collection's own rows, through its keys and its index, before the one pass
 * over its vectors. */
#ifndef HT_JOB_ROW_QUERIES_H
#define HT_JOB_ROW_QUERIES_H

#include "job/queries.h"

/* Picks up to `held_out` random rows for trials to leave out, and displaces `displaced` others. */
ht_code ht_queries_from_rows(const ht_run *run, const ht_source *source, size_t held_out,
                             size_t displaced, ht_queries *queries, ht_error *err);

#endif
