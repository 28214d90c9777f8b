/* Recorded measurements over a full grid of M, efConstruction and ef (docs/benchmarks.md). */
#ifndef HT_ENGINE_SURFACE_H
#define HT_ENGINE_SURFACE_H

#include "search/engine.h"
#include "search/target.h"

typedef enum {
    HT_SURFACE_M,
    HT_SURFACE_EFC,
    HT_SURFACE_EF,
    HT_SURFACE_RECALL,
    HT_SURFACE_RECALL_SD,
    HT_SURFACE_QPS,
    HT_SURFACE_P99_MS,
    HT_SURFACE_BUILD_S,
    HT_SURFACE_INDEX_BYTES,
    HT_SURFACE_P95_MS,
    HT_SURFACE_HARD_RECALL,
    HT_SURFACE_COLUMNS,
} ht_surface_column;

#define HT_SURFACE_AXES 3 /* the first columns */

/* NAN in a column that the file lacks. */
typedef struct {
    double values[HT_SURFACE_COLUMNS];
} ht_surface_row;

/* Starts as {0}. */
typedef struct {
    ht_surface_row *rows; /* ordered by M, then efConstruction, then ef */
    size_t count, capacity;
    double *ticks[HT_SURFACE_AXES];
    size_t tick_counts[HT_SURFACE_AXES];
} ht_surface;

const char *ht_surface_column_name(ht_surface_column column);

ht_code ht_surface_read(const char *path, ht_surface *surface, ht_error *err);
void ht_surface_free(ht_surface *surface);

ht_search_space ht_surface_space(const ht_surface *surface);
/* Interpolates log(1.001 - recall) and the logarithms of the rest, linearly in the logarithms of
 * the three parameters. Beyond the grid it stays flat. */
ht_surface_row ht_surface_at(const ht_surface *surface, ht_graph_params params, int ef);

#endif
