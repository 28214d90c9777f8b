/* Finds the ef at which a rising quantity crosses zero, by the secant method in log ef. It bisects
 * when three steps in a row land on one side. The caller measures at `next` until that is 0. */
#ifndef HT_SEARCH_ROOT_FINDER_H
#define HT_SEARCH_ROOT_FINDER_H

#include <stdbool.h>

#include "search/target.h"

typedef struct {
    int ef;
    double value;
} ht_root_sample;

typedef struct {
    int next;
    /* The nearest samples on each side of the crossing. Until a side has one, its ef lies just
     * outside the range. */
    ht_root_sample below, above;
    ht_range range;
    double tolerance;
    ht_root_sample last;
    int steps, same_side;
} ht_root_finder;

/* Ends when the two sides are adjacent, or within the share `tolerance` of each other. */
ht_root_finder ht_root_finder_start(ht_range range, int first_ef, double tolerance);

/* Takes a sample at any ef, and ignores one that lies outside the two sides. */
void ht_root_finder_tell(ht_root_finder *finder, int ef, double value, bool above);

#endif
