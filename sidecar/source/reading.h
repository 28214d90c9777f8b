/* Reading the source's vectors, in one pass. */
#ifndef HT_SOURCE_READING_H
#define HT_SOURCE_READING_H

#include "source/queries.h"
#include "source/row_survey.h"
#include "source/source.h"

/* Solves `query_set` on the rows that match the filter. If `corpus` is not NULL, it is offered
 * every row that `queries` does not hold out, and sealed. */
ht_code ht_source_read(ht_run *run, const ht_source *source, const ht_queries *queries,
                       ht_query_set *query_set, ht_row_survey *survey, ht_corpus *corpus,
                       ht_error *err);

/* Shows the query set's truth a page of the source's rows. */
void ht_query_set_add_page(ht_query_set *query_set, const ht_milvus_page *page);

/* Scans `scope`, whose rows all pass the user's filter, or all fail it. */
typedef ht_code ht_pass(void *context, ht_milvus_scope scope, bool matches, ht_error *err);

/* Covers the rows in the order in which a copy should hold them.
 * For each partition that a filter on the partition key searches, or else once: a pass over the
 * matching rows, then one over the others, which still shape the graph. */
ht_code ht_passes_run(const ht_source *source, ht_pass *pass, void *context, ht_error *err);

#endif
