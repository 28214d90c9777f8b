/* Trials, or the points of a curve, as a table of text. */
#ifndef HT_REPORT_TABLE_H
#define HT_REPORT_TABLE_H

#include "common/json.h"

#define HT_TABLE_COLUMNS 20

/* Row after row, the headings first. A column without any figure is left out. */
typedef struct {
    ht_strings cells; /* the caller frees them; none if there is nothing to list */
    size_t columns;
} ht_table;

ht_table ht_table_of(const cJSON *items);

#endif
