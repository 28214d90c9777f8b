/* Today's index beside the recommended one, as a table of text. */
#ifndef HT_REPORT_COMPARISON_H
#define HT_REPORT_COMPARISON_H

#include "common/json.h"

#define HT_COMPARISON_COLUMNS 8
#define HT_COMPARISON_ROWS 20

/* Row 0 holds the headings and column 0 the labels. A row without any figure is left out. */
typedef struct {
    char cells[HT_COMPARISON_ROWS][HT_COMPARISON_COLUMNS][48];
    size_t rows, columns;
    size_t advised; /* the column that the action leads to; 0 if none */
} ht_comparison;

void ht_comparison_of(const cJSON *result, bool with_alternatives, ht_comparison *out);

#endif
