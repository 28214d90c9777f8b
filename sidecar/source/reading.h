/* The one pass over the source's vectors. */
#ifndef HT_SOURCE_READING_H
#define HT_SOURCE_READING_H

#include "source/queries.h"
#include "source/row_survey.h"

/* Solves `query_set` on the rows that match the filter. If `corpus` is not NULL, it is offered
 * every row that `queries` does not hold out, and sealed. */
ht_code ht_source_read(ht_run *run, const ht_source *source, const ht_queries *queries,
                       ht_query_set *query_set, ht_row_survey *survey, ht_corpus *corpus,
                       ht_error *err);

/* Shows the query set's truth a page of the source's rows. */
void ht_query_set_add_page(ht_query_set *query_set, const ht_milvus_page *page);

#endif
