/* What a search costs in production beyond its time on the copy: the filter, small segments,
 * writes, other clients. No rebuild removes that, so it is added to a candidate's time, not
 * multiplied. */
#ifndef HT_SEARCH_OVERHEAD_H
#define HT_SEARCH_OVERHEAD_H

#include <stdbool.h>

#include "search/trial.h"

typedef enum { HT_TIME_QUERY, HT_TIME_P50, HT_TIME_P95, HT_TIME_P99, HT_TIMES } ht_time_figure;

/* {0} is none. */
typedef struct {
    double ratio;           /* production's time over the copy's, for the same index and ef */
    double added[HT_TIMES]; /* their difference: seconds a query (1 / QPS), else milliseconds */
    /* The copy is a sample or lies on other hardware, so the graph's own work may differ by `ratio`
     * too. The slower of the two predictions then counts. */
    bool may_scale;
} ht_overhead;

/* A time on the copy as production would have it, and the reverse; that is above 0 in any case. */
double ht_overhead_add(const ht_overhead *overhead, ht_time_figure figure, double on_copy);
double ht_overhead_remove(const ht_overhead *overhead, ht_time_figure figure, double in_production);

/* Turns a point's speeds under the serving load from the copy's into production's, or back. */
void ht_point_convert(ht_point *point, const ht_overhead *overhead,
                      double (*convert)(const ht_overhead *, ht_time_figure, double));

/* The limits that an index has to meet on the copy, if it is to meet `target` in production. */
ht_target ht_overhead_target(const ht_overhead *overhead, ht_target target);

#endif
