#include "job/sweep_grid.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/units.h"

static const ht_grid usual = {
    {{4, 6, 8, 12, 16, 24, 32, 48, 64}, 9},
    {{8, 16, 32, 64, 128, 256, 512, 1024}, 8},
    {{10, 14, 20, 28, 40, 56, 80, 128, 200, 320, 560, 1024}, 12},
};

static void insert(ht_grid_axis *axis, int value) {
    int at = 0;
    while (at < axis->count && axis->values[at] < value)
        at++;
    if (at < axis->count && axis->values[at] == value)
        return;
    memmove(axis->values + at + 1, axis->values + at, (size_t)(axis->count++ - at) * sizeof(int));
    axis->values[at] = value;
}

static ht_code read_axis(const char *name, const ht_strings *list, int64_t least,
                         ht_grid_axis *axis, ht_range *range, ht_error *err) {
    char *range_name = ht_format("%s-range", name);
    const ht_option *limits = ht_option_find(range_name, NULL);
    free(range_name);
    if (list->count > HT_MAX_TICKS)
        return ht_fail(err, HT_EINPUT, "list fewer: a replay interpolates between them",
                       "--%s-values has more than %d values", name, HT_MAX_TICKS);
    for (size_t i = 0; i < list->count; i++) {
        int64_t value;
        if (ht_parse_integer(list->items[i], HT_MAX(least, limits->lo), limits->hi, &value, err) !=
            HT_OK)
            return ht_wrap(err, "--%s-values", name);
        insert(axis, (int)value);
        *range = (ht_range){axis->values[0], axis->values[axis->count - 1]};
    }
    return HT_OK;
}

ht_code ht_grid_read(const ht_options *options, ht_grid *grid, ht_search_space *space,
                     ht_error *err) {
    const ht_sweep_options *given = &options->sweep;
    *grid = (ht_grid){0};
    HT_TRY(read_axis("m", &given->m_values, 0, &grid->m, &space->m, err));
    HT_TRY(read_axis("efc", &given->efc_values, 0, &grid->efc, &space->efc, err));
    return read_axis("ef", &given->ef_values, options->workload.k, &grid->ef, &space->ef, err);
}

static ht_code complete_axis(const char *name, ht_grid_axis *axis, const ht_grid_axis *values,
                             ht_range range, ht_error *err) {
    if (axis->count > 0) {
        bool below = axis->values[0] < range.lo;
        if (below || axis->values[axis->count - 1] > range.hi)
            return ht_fail(err, HT_EINPUT, "leave out the values beyond that",
                           "--%s-values: this input has nothing %s %d", name,
                           below ? "below" : "above", below ? range.lo : range.hi);
        return HT_OK;
    }
    insert(axis, range.lo);
    insert(axis, range.hi);
    for (int i = 0; i < values->count; i++)
        insert(axis, HT_CLAMP(values->values[i], range.lo, range.hi));
    return HT_OK;
}

ht_code ht_grid_complete(ht_grid *grid, ht_search_space space, ht_error *err) {
    HT_TRY(complete_axis("m", &grid->m, &usual.m, space.m, err));
    HT_TRY(complete_axis("efc", &grid->efc, &usual.efc, space.efc, err));
    return complete_axis("ef", &grid->ef, &usual.ef, space.ef, err);
}

int ht_grid_axis_nearest(const ht_grid_axis *axis, int value) {
    int best = 0;
    for (int i = 1; i < axis->count; i++)
        if (fabs(log((double)axis->values[i] / value)) <
            fabs(log((double)axis->values[best] / value)))
            best = i;
    return best;
}

static int length(ht_range range) {
    return range.hi - range.lo + 1;
}

/* Adds a position on the side that has less so far, and returns it. */
static int widen(ht_range *range, int centre, int count) {
    bool down =
        range->hi == count - 1 || (range->lo > 0 && centre - range->lo <= range->hi - centre);
    return down ? --range->lo : ++range->hi;
}

void ht_grid_order(const ht_grid *grid, ht_cell first, ht_cell *order) {
    ht_block block = {{first.m, first.m}, {first.efc, first.efc}};
    *order++ = first;
    while (length(block.m) < grid->m.count || length(block.efc) < grid->efc.count) {
        if (length(block.m) * grid->efc.count <= length(block.efc) * grid->m.count) {
            int m = widen(&block.m, first.m, grid->m.count);
            for (int efc = block.efc.lo; efc <= block.efc.hi; efc++)
                *order++ = (ht_cell){m, efc};
        } else {
            int efc = widen(&block.efc, first.efc, grid->efc.count);
            for (int m = block.m.lo; m <= block.m.hi; m++)
                *order++ = (ht_cell){m, efc};
        }
    }
}

ht_block ht_grid_largest_block(const ht_grid *grid, const ht_cell *cells, size_t count) {
    uint64_t rows[HT_MAX_TICKS] = {0}; /* by M: a bit for each efConstruction */
    for (size_t i = 0; i < count; i++)
        rows[cells[i].m] |= (uint64_t)1 << (unsigned)cells[i].efc;
    ht_block best = {{cells->m, cells->m}, {cells->efc, cells->efc}};
    for (int lo = 0; lo < grid->m.count; lo++) {
        uint64_t shared = UINT64_MAX;
        for (int hi = lo; hi < grid->m.count; hi++) {
            shared &= rows[hi];
            for (int efc = 0, run = 0; efc < grid->efc.count; efc++) {
                run = shared >> (unsigned)efc & 1U ? run + 1 : 0;
                if (run * (hi - lo + 1) > length(best.m) * length(best.efc))
                    best = (ht_block){{lo, hi}, {efc - run + 1, efc}};
            }
        }
    }
    return best;
}

bool ht_block_holds(ht_block block, ht_cell cell) {
    return cell.m >= block.m.lo && cell.m <= block.m.hi && cell.efc >= block.efc.lo &&
           cell.efc <= block.efc.hi;
}
