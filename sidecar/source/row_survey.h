/* What the one pass over the vectors shows besides their neighbours: rows that spoil an index, and
 * a sample by which later changes are noticed. */
#ifndef HT_SOURCE_ROW_SURVEY_H
#define HT_SOURCE_ROW_SURVEY_H

#include "source/key_list.h"
#include "source/source.h"

/* Starts as {0}. */
typedef struct {
    size_t rows, zero_rows;
    ht_key_list sample;
    uint64_t *hashes; /* of their vectors as stored */
    double *norms;
    ht_random random;
} ht_row_survey;

void ht_row_survey_add(ht_row_survey *survey, ht_vector_space space, const ht_milvus_page *page);
/* Fetches the sample again, and gives the share of it that is gone or has another vector. */
ht_code ht_row_survey_changed(const ht_row_survey *survey, const ht_source *source, double *share,
                              ht_error *err);
/* The norm at the 99th percentile over that at the first; 1 without rows. */
double ht_row_survey_norm_spread(const ht_row_survey *survey);
void ht_row_survey_free(ht_row_survey *survey);

#endif
