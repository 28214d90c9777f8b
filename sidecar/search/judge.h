/* Holds measurements against a target. */
#ifndef HT_SEARCH_JUDGE_H
#define HT_SEARCH_JUDGE_H

#include "search/trial.h"

typedef struct {
    /* The logarithm of the room left under the tightest limit: negative when it is broken,
     * INFINITY when no limit is set. A limit on a figure that is NAN counts as broken. */
    double slack;
    const char *broken; /* static: that limit's option if it is broken, else NULL */
} ht_limit_check;

typedef struct {
    double qps, p95_ms, p99_ms;
} ht_speed;

ht_limit_check ht_judge_recall(double min_recall, double recall);
/* Both floors, each against its lower bound. */
ht_limit_check ht_judge_recalls(const ht_target *target, const ht_point *point);
ht_limit_check ht_judge_speed(const ht_target *target, ht_speed speed);
ht_limit_check ht_judge_build(const ht_target *target, const ht_build *build);
ht_limit_check ht_limit_check_worse(ht_limit_check first, ht_limit_check second);

bool ht_target_limits_speed(const ht_target *target);
bool ht_target_limits_latency(const ht_target *target);
ht_point ht_point_unmeasured(int ef); /* every figure is NAN */

/* Both fail with HT_EINPUT. */
ht_code ht_target_check(const ht_target *target, ht_error *err);
ht_code ht_range_check(const char *option, ht_range range, ht_error *err);

#endif
