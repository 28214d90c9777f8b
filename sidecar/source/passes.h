/* The scans that cover the rows of a source, in the order in which a copy should hold them. */
#ifndef HT_SOURCE_PASSES_H
#define HT_SOURCE_PASSES_H

#include "source/source.h"

/* Scans `scope`, whose rows all pass the user's filter, or all fail it. */
typedef ht_code ht_pass(void *context, ht_milvus_scope scope, bool matches, ht_error *err);

/* For each partition that a filter on the partition key searches, or else once: a pass over the
 * matching rows, then one over the others, which still shape the graph. */
ht_code ht_passes_run(const ht_source *source, ht_pass *pass, void *context, ht_error *err);

#endif
