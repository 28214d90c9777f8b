#include "workload/nearest.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"

#define FEW_ROWS 32

ht_nearest_shape ht_nearest_shape_make(ht_metric metric, size_t k) {
    return (ht_nearest_shape){
        .metric = metric, .k = k, .keep = k + HT_MAX(32, k / 8), .max_unsorted = 1 + k / 4};
}

/* A power of two that leaves a table of `count` entries at least half empty. */
static size_t slots_for(size_t count) {
    size_t slots = 2;
    while (slots < 2 * count)
        slots *= 2;
    return slots;
}

ht_nearest_scratch ht_nearest_scratch_make(const ht_nearest_shape *shape) {
    return (ht_nearest_scratch){.merged = ht_alloc(shape->keep, sizeof(ht_neighbour)),
                                .slots = ht_alloc(slots_for(shape->keep), sizeof(uint32_t))};
}

void ht_nearest_scratch_free(ht_nearest_scratch *scratch) {
    free(scratch->merged);
    free(scratch->slots);
}

double ht_nearest_tolerance(ht_metric metric, double distance) {
    /* A cosine is a sum of terms that may cancel, so its error does not shrink with it. */
    return 4 * FLT_EPSILON * (metric == HT_COSINE ? 1 : fabs(distance));
}

static bool precedes(const ht_neighbour *a, const ht_neighbour *b) {
    return a->distance < b->distance || (a->distance == b->distance && a->id < b->id);
}

static int nearest_first(const void *a, const void *b) {
    return (int)precedes(b, a) - (int)precedes(a, b);
}

static void sort_rows(ht_neighbour *rows, size_t count) {
    if (count > FEW_ROWS) {
        qsort(rows, count, sizeof *rows, nearest_first);
        return;
    }
    for (size_t i = 1; i < count; i++) {
        ht_neighbour row = rows[i];
        size_t at = i;
        for (; at > 0 && precedes(&row, &rows[at - 1]); at--)
            rows[at] = rows[at - 1];
        rows[at] = row;
    }
}

/* Stores `row` as merged[count], unless its id is there already. A slot holds a position + 1. */
static bool add_distinct(ht_nearest_scratch *scratch, size_t mask, size_t count, ht_neighbour row) {
    size_t slot = (size_t)(((uint64_t)row.id * 0x9E3779B97F4A7C15U) >> 40) & mask;
    for (; scratch->slots[slot]; slot = (slot + 1) & mask)
        if (scratch->merged[scratch->slots[slot] - 1].id == row.id)
            return false;
    scratch->merged[count] = row;
    scratch->slots[slot] = (uint32_t)count + 1;
    return true;
}

void ht_nearest_settle(ht_nearest *list, const ht_nearest_shape *shape,
                       ht_nearest_scratch *scratch) {
    ht_neighbour *old = list->rows, *old_end = old + list->count;
    ht_neighbour *fresh = old_end, *fresh_end = fresh + list->unsorted;
    sort_rows(fresh, list->unsorted);
    size_t slots = slots_for(shape->keep), count = 0;
    memset(scratch->slots, 0, slots * sizeof *scratch->slots);
    double reach = INFINITY;
    while (count < shape->keep && (old < old_end || fresh < fresh_end)) {
        bool take_fresh = old == old_end || (fresh < fresh_end && precedes(fresh, old));
        ht_neighbour row = take_fresh ? *fresh++ : *old++;
        if (row.distance > reach)
            break;
        if (add_distinct(scratch, slots - 1, count, row) && ++count == shape->k)
            reach = row.distance + ht_nearest_tolerance(shape->metric, row.distance);
    }
    memcpy(list->rows, scratch->merged, count * sizeof *list->rows);
    list->count = count;
    list->unsorted = 0;
    list->reach =
        count < shape->keep ? reach : nextafter(list->rows[count - 1].distance, -INFINITY);
}

bool ht_nearest_offer(ht_nearest *list, const ht_nearest_shape *shape, ht_neighbour row,
                      ht_nearest_scratch *scratch) {
    if (!(row.distance <= list->reach))
        return false;
    list->rows[list->count + list->unsorted++] = row;
    if (list->unsorted == shape->max_unsorted)
        ht_nearest_settle(list, shape, scratch);
    return true;
}
