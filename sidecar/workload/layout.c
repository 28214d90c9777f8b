#include "workload/layout.h"

#include <stdbool.h>
#include <stdlib.h>

#include "common/memory.h"

void ht_layout_add(ht_layout *layout, size_t rows) {
    if (rows == 0)
        return;
    layout->rows = ht_grow(layout->rows, &layout->capacity, layout->count + 1, sizeof(size_t));
    layout->rows[layout->count++] = rows;
}

void ht_layout_free(ht_layout *layout) {
    free(layout->rows);
    *layout = (ht_layout){0};
}

static size_t rows_in_segments_from(const ht_layout *layout, size_t least) {
    size_t rows = 0;
    for (size_t i = 0; i < layout->count; i++)
        if (layout->rows[i] >= least)
            rows += layout->rows[i];
    return rows;
}

size_t ht_layout_rows(const ht_layout *layout) {
    return rows_in_segments_from(layout, 0);
}

size_t ht_layout_indexed_rows(const ht_layout *layout) {
    return rows_in_segments_from(layout, HT_MIN_INDEXED_ROWS);
}

size_t ht_layout_typical(const ht_layout *layout) {
    size_t indexed = ht_layout_indexed_rows(layout), typical = 0;
    for (size_t i = 0; i < layout->count; i++) {
        size_t rows = layout->rows[i];
        if (rows >= HT_MIN_INDEXED_ROWS && rows > typical &&
            2 * rows_in_segments_from(layout, rows) >= indexed)
            typical = rows;
    }
    return typical;
}

static size_t spare_rows(size_t rows) {
    return rows < HT_MIN_INDEXED_ROWS ? rows / 5 : HT_MIN(rows / 5, rows - HT_MIN_INDEXED_ROWS);
}

size_t ht_layout_spare_rows(const ht_layout *layout) {
    size_t spare = 0;
    for (size_t i = 0; i < layout->count; i++)
        spare += spare_rows(layout->rows[i]);
    return spare;
}

ht_layout ht_layout_fit(const ht_layout *source, size_t rows) {
    size_t total = ht_layout_rows(source), spare = ht_layout_spare_rows(source);
    size_t to_remove = total > rows ? total - rows : 0, unindexed = 0;
    bool sparing = to_remove <= spare;
    size_t pool = sparing ? spare : total;
    ht_layout fitted = {0};
    for (size_t i = 0; i <= source->count; i++) {
        size_t kept = rows > total ? rows - total : 0;
        if (i < source->count) {
            size_t share = sparing ? spare_rows(source->rows[i]) : source->rows[i];
            size_t removed = pool ? (size_t)((double)to_remove * (double)share / (double)pool) : 0;
            if (share == pool)
                removed = to_remove;
            kept = source->rows[i] - removed;
            to_remove -= removed;
            pool -= share;
        }
        if (kept >= HT_MIN_INDEXED_ROWS)
            ht_layout_add(&fitted, kept);
        else
            unindexed += kept;
    }
    for (size_t part; unindexed > 0; unindexed -= part) {
        part = HT_MIN(unindexed, HT_MIN_INDEXED_ROWS - 1);
        ht_layout_add(&fitted, part);
    }
    return fitted;
}
