/* Segment sizes of a trial copy. Milvus builds a graph for each segment, and recall at a given ef
 * depends on their sizes, so a copy mirrors those of its source. */
#ifndef HT_WORKLOAD_LAYOUT_H
#define HT_WORKLOAD_LAYOUT_H

#include <stddef.h>

/* Milvus gives a smaller segment no index, and scans it. */
#define HT_MIN_INDEXED_ROWS 1024

/* Owns `rows`. Starts as {0}. */
typedef struct {
    size_t *rows;
    size_t count, capacity;
} ht_layout;

void ht_layout_add(ht_layout *layout, size_t rows); /* nothing for 0 rows */
void ht_layout_free(ht_layout *layout);

size_t ht_layout_rows(const ht_layout *layout);
size_t ht_layout_indexed_rows(const ht_layout *layout);
/* The size of the segment that holds the median indexed row; 0 if there is none. */
size_t ht_layout_typical(const ht_layout *layout);
/* How many rows may be held out: a fifth, never costing a segment its index. */
size_t ht_layout_spare_rows(const ht_layout *layout);

/* `source` fitted to exactly `rows`. Missing rows are taken from all segments alike, sparing
 * each its index while that is possible; extra rows form a further segment. Segments without an
 * index are packed into as few as possible, since each costs a flush and none has a graph. */
ht_layout ht_layout_fit(const ht_layout *source, size_t rows);

#endif
