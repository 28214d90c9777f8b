/* The records of a delimited text file, their cells, and the numbers and lists in those. */
#ifndef HT_WORKLOAD_FORMATS_CELLS_H
#define HT_WORKLOAD_FORMATS_CELLS_H

#include "workload/formats/characters.h"

/* Starts as {0}. A record is one line, or several where a quote or a list spans them. */
typedef struct {
    ht_text text, split;
    size_t line;  /* where it starts */
    char **cells; /* trimmed and unquoted, without the empty ones at the end; point into `split` */
    size_t count, capacity;
} ht_text_row;

/* Skips blank lines, and those with nothing but delimiters. text.length is 0 at the end. */
ht_code ht_text_row_read(ht_text_row *record, ht_characters *text, ht_error *err);
/* A space as the delimiter stands for any run of them. Stops at HT_MAX_ROW_VALUES cells. */
void ht_text_row_split(ht_text_row *record, char delimiter);
void ht_text_row_free(ht_text_row *record);

/* With a decimal point or a decimal comma. NaN and infinity count as numbers. */
bool ht_cell_number(const char *cell, float *out);
bool ht_cell_is_whole(const char *cell);
/* Whether it opens a list of numbers in brackets of any kind. */
bool ht_cell_is_list(const char *cell);
/* Counts all the numbers of a list, and stores the first `room` of them. */
ht_code ht_cell_list(const char *cell, float *out, size_t room, size_t *count, ht_error *err);
/* Whether a column or a key of this name is meant as the vector. */
bool ht_name_says_vector(const char *name);

#endif
