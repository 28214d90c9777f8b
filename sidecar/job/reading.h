/* The one pass over the source's vectors. */
#ifndef HT_JOB_READING_H
#define HT_JOB_READING_H

#include "job/queries.h"
#include "job/row_survey.h"

/* Solves `exam` on the rows that match the filter. If `corpus` is not NULL, it is offered every
 * row that `queries` does not hold out, and sealed. */
ht_code ht_source_read(ht_run *run, const ht_source *source, const ht_queries *queries,
                       ht_exam *exam, ht_row_survey *survey, ht_corpus *corpus, ht_error *err);

/* Shows the exam's truth a page of the source's rows. */
void ht_exam_add_page(ht_exam *exam, const ht_milvus_page *page);

#endif
