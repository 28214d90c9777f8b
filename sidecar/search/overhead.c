#include "search/overhead.h"

#include <math.h>

/* What is left of a limit that the overhead alone breaks. */
#define LEAST_SHARE 1e-3

double ht_overhead_add(const ht_overhead *overhead, ht_time_figure figure, double on_copy) {
    if (overhead->ratio <= 1) /* a copy that is the slower has nothing to add */
        return overhead->ratio > 0 ? on_copy * overhead->ratio : on_copy;
    double sum = on_copy + overhead->added[figure];
    return overhead->may_scale && on_copy * overhead->ratio > sum ? on_copy * overhead->ratio : sum;
}

double ht_overhead_remove(const ht_overhead *overhead, ht_time_figure figure,
                          double in_production) {
    if (overhead->ratio <= 1)
        return overhead->ratio > 0 ? in_production / overhead->ratio : in_production;
    double rest = fmax(in_production - overhead->added[figure], LEAST_SHARE * in_production);
    return overhead->may_scale ? fmin(rest, in_production / overhead->ratio) : rest;
}

void ht_point_convert(ht_point *point, const ht_overhead *overhead,
                      double (*convert)(const ht_overhead *, ht_time_figure, double)) {
    if (overhead->ratio == 0)
        return;
    point->qps = 1 / convert(overhead, HT_TIME_QUERY, 1 / point->qps);
    point->p50_ms = convert(overhead, HT_TIME_P50, point->p50_ms);
    point->p95_ms = convert(overhead, HT_TIME_P95, point->p95_ms);
    point->p99_ms = convert(overhead, HT_TIME_P99, point->p99_ms);
    if (point->p95_upper_ms > 0)
        point->p95_upper_ms = convert(overhead, HT_TIME_P95, point->p95_upper_ms);
    if (point->p99_upper_ms > 0)
        point->p99_upper_ms = convert(overhead, HT_TIME_P99, point->p99_upper_ms);
}

ht_target ht_overhead_target(const ht_overhead *overhead, ht_target target) {
    if (overhead->ratio == 0)
        return target;
    if (target.min_qps > 0)
        target.min_qps = 1 / ht_overhead_remove(overhead, HT_TIME_QUERY, 1 / target.min_qps);
    target.max_p95_ms = ht_overhead_remove(overhead, HT_TIME_P95, target.max_p95_ms);
    target.max_p99_ms = ht_overhead_remove(overhead, HT_TIME_P99, target.max_p99_ms);
    return target;
}
