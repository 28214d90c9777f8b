/* Finds where a table's vectors are: its delimiter, its first row of data and their columns. */
#ifndef HT_WORKLOAD_FORMATS_COLUMNS_H
#define HT_WORKLOAD_FORMATS_COLUMNS_H

#include "workload/formats/cells.h"

typedef struct {
    char delimiter;
    size_t first_line;   /* of the data */
    size_t width;        /* the most cells that a row may have */
    size_t first, count; /* the vector's columns */
    bool list;           /* one column holds the whole vector */
    bool numbered;       /* the first row starts with a whole number */
    bool by_name;        /* the header shows that all these columns belong together */
} ht_columns;

/* Leaves the first row of data, split, in `row`. */
ht_code ht_columns_find(ht_characters *text, ht_text_row *row, ht_columns *out, ht_error *err);

#endif
