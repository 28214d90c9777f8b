/* The grid of a sweep, and the order of its builds. */
#ifndef HT_JOB_SWEEP_GRID_H
#define HT_JOB_SWEEP_GRID_H

#include "options/options.h"

#define HT_MAX_TICKS 64

typedef struct {
    int values[HT_MAX_TICKS]; /* ascending */
    int count;
} ht_grid_axis;

typedef struct {
    ht_grid_axis m, efc, ef;
} ht_grid;

/* Positions on the axes of M and efConstruction: one build, and a block of builds. */
typedef struct {
    int m, efc;
} ht_cell;

typedef struct {
    ht_range m, efc;
} ht_block;

/* Reads the lists that the options give, and makes their ends the ranges of *space. The other axes
 * stay empty. */
ht_code ht_grid_read(const ht_options *options, ht_grid *grid, ht_search_space *space,
                     ht_error *err);
/* Fills the empty axes with the usual values within `space`, and its ends. */
ht_code ht_grid_complete(ht_grid *grid, ht_search_space space, ht_error *err);

int ht_grid_axis_nearest(const ht_grid_axis *axis, int value); /* a position */

/* Lists every cell, so that those listed so far always fill a block round `first`, or nearly. */
void ht_grid_order(const ht_grid *grid, ht_cell first, ht_cell *order);
/* The largest block among `count` cells; count > 0. */
ht_block ht_grid_largest_block(const ht_grid *grid, const ht_cell *cells, size_t count);
bool ht_block_holds(ht_block block, ht_cell cell);

#endif
