#include "search/judge.h"

#include <math.h>

/* Keeps the logarithm of the misses finite at a recall of 1. */
#define LEAST_MISS 1e-5

static const ht_limit_check unlimited = {.slack = INFINITY};

static ht_limit_check at_most(const char *option, double value, double limit) {
    if (isnan(value) || isnan(limit))
        return (ht_limit_check){-INFINITY, option};
    return (ht_limit_check){log(limit / value), value <= limit ? NULL : option};
}

static ht_limit_check ceiling(const char *option, double value, double limit) {
    return limit > 0 ? at_most(option, value, limit) : unlimited;
}

ht_limit_check ht_limit_check_worse(ht_limit_check first, ht_limit_check second) {
    if (!first.broken != !second.broken)
        return first.broken ? first : second;
    return second.slack < first.slack ? second : first;
}

ht_limit_check ht_judge_recall(double min_recall, double recall) {
    if (min_recall <= 0)
        return unlimited;
    return at_most("min-recall", 1 - recall + LEAST_MISS, 1 - min_recall + LEAST_MISS);
}

ht_limit_check ht_judge_recalls(const ht_target *target, const ht_point *point) {
    ht_limit_check hard = ht_judge_recall(target->min_hard_recall, point->hard_recall_lower);
    if (hard.broken)
        hard.broken = "min-hard-recall";
    return ht_limit_check_worse(ht_judge_recall(target->min_recall, point->recall_lower), hard);
}

ht_limit_check ht_judge_speed(const ht_target *target, ht_speed speed) {
    ht_limit_check throughput =
        target->min_qps > 0 ? at_most("min-qps", target->min_qps, speed.qps) : unlimited;
    ht_limit_check latency =
        ht_limit_check_worse(ceiling("max-p95", speed.p95_ms, target->max_p95_ms),
                             ceiling("max-p99", speed.p99_ms, target->max_p99_ms));
    return ht_limit_check_worse(throughput, latency);
}

ht_limit_check ht_judge_build(const ht_target *target, const ht_build *build) {
    return ht_limit_check_worse(
        ceiling("max-build-time", build->build_s, target->max_build_s),
        ceiling("max-index-size", build->index_bytes, target->max_index_bytes));
}

bool ht_target_limits_speed(const ht_target *target) {
    return target->min_qps > 0 || ht_target_limits_latency(target);
}

bool ht_target_limits_latency(const ht_target *target) {
    return target->max_p95_ms > 0 || target->max_p99_ms > 0;
}

ht_code ht_target_check(const ht_target *target, ht_error *err) {
    if (!(target->min_hard_recall >= 0 && target->min_hard_recall <= 1))
        return ht_fail(err, HT_EINPUT, "write 95% as 0.95",
                       "min-hard-recall %g is not between 0 and 1", target->min_hard_recall);
    if (!(target->min_recall >= 0 && target->min_recall <= 1))
        return ht_fail(err, HT_EINPUT, "write 95% as 0.95", "min-recall %g is not between 0 and 1",
                       target->min_recall);
    if (!(target->confidence >= 0 && target->confidence < 1))
        return ht_fail(err, HT_EINPUT, "write 95% as 0.95", "confidence %g is not between 0 and 1",
                       target->confidence);
    return HT_OK;
}

ht_code ht_range_check(const char *option, ht_range range, ht_error *err) {
    if (range.lo < 1 || range.lo > range.hi || range.hi > HT_MAX_EF)
        return ht_fail(err, HT_EINPUT, "put the smaller end first",
                       "%s %d-%d is not a range within 1-%d", option, range.lo, range.hi,
                       HT_MAX_EF);
    return HT_OK;
}

ht_point ht_point_unmeasured(int ef) {
    return (ht_point){ef, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, .hard_recall_lower = NAN};
}
