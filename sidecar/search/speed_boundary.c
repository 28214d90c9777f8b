#include "search/speed_boundary.h"

#include <math.h>

#include "common/memory.h"

/* These values are choices; none is fitted to data. */
#define SHORT_SHARE 0.1
#define SHORT_TIMINGS 6
#define LONG_TIMINGS 3
#define NEAR_SLACK 0.05
#define HOPELESS_SLACK 0.3
#define LARGEST_STEP 1.4 /* in log ef */
#define LARGEST_BACK_OFF 0.7
#define LAST_STEP 0.06 /* in log ef: the furthest that a speed is extrapolated */

static ht_code time_afresh(ht_evaluator *eval, ht_test_index *tested, int ef, ht_limit_check *out) {
    ht_evaluator_measurement(eval, tested, ef)->point.qps = NAN;
    return ht_evaluator_judge_speed(eval, tested, ef, out);
}

static int step_ef(int ef, double slack, double slope, ht_range range) {
    double step = HT_CLAMP(slack / slope, -LARGEST_STEP, LARGEST_STEP);
    return HT_CLAMP((int)(ef * exp(step)), range.lo, range.hi);
}

static ht_code approach(ht_evaluator *eval, ht_test_index *tested, ht_range range, int *ef,
                        double *slack) {
    double slope = eval->speed_slope;
    for (int step = 0, last_ef = *ef; step < SHORT_TIMINGS; step++) {
        ht_limit_check verdict;
        HT_TRY(time_afresh(eval, tested, *ef, &verdict));
        double moved = log((double)*ef / last_ef);
        if (fabs(moved) > 0.5)
            slope = HT_CLAMP((*slack - verdict.slack) / moved, 0.05, 1.2);
        *slack = verdict.slack;
        last_ef = *ef;
        *ef = step_ef(*ef, *slack, slope, range);
        if (*ef == last_ef || fabs(*slack) < NEAR_SLACK)
            break;
    }
    return HT_OK;
}

static void extrapolate_speed(ht_evaluator *eval, ht_test_index *tested, int from_ef, int ef) {
    ht_measurement from = *ht_evaluator_measurement(eval, tested, from_ef);
    ht_measurement *to = ht_evaluator_measurement(eval, tested, ef);
    double slower = pow((double)ef / from_ef, eval->speed_slope);
    to->point.qps = from.point.qps / slower;
    to->point.p50_ms = from.point.p50_ms * slower;
    to->point.p95_ms = from.point.p95_ms * slower;
    to->point.p99_ms = from.point.p99_ms * slower;
    to->point.ranking_qps = from.point.ranking_qps / slower;
    to->cautious = (ht_speed){from.cautious.qps / slower, from.cautious.p95_ms * slower,
                              from.cautious.p99_ms * slower};
    to->speed_se = from.speed_se;
    to->point.qps_se = from.point.qps_se;
}

ht_code ht_speed_boundary_find(ht_evaluator *eval, ht_test_index *tested, ht_range range, int *ef) {
    if (eval->target->maximize == HT_MAXIMIZE_QPS || eval->engine->traits.steady_clock)
        return ht_evaluator_find_boundary(eval, tested, range, ef);
    double timing_s = eval->timing_s, slack = 0;
    *ef = HT_CLAMP(*ef, range.lo, range.hi);
    eval->timing_s *= SHORT_SHARE;
    ht_code code = approach(eval, tested, range, ef, &slack);
    eval->timing_s = timing_s;
    HT_TRY(code);
    if (eval->comparing && fabs(slack) > HOPELESS_SLACK && (*ef == range.lo || *ef == range.hi))
        return HT_OK;

    for (int timings = 1;; timings++) {
        ht_limit_check verdict;
        HT_TRY(time_afresh(eval, tested, *ef, &verdict));
        int boundary = step_ef(*ef, verdict.slack, eval->speed_slope, range);
        bool near = fabs(log((double)boundary / *ef)) <= fmax(LAST_STEP, 1.1 / *ef);
        /* Among trials a rough boundary will do: the answer is timed again. */
        if (near || (eval->comparing && fabs(verdict.slack) < 2 * NEAR_SLACK)) {
            extrapolate_speed(eval, tested, *ef, boundary);
            *ef = boundary;
            return HT_OK;
        }
        if (timings >= LONG_TIMINGS && !verdict.broken)
            return HT_OK;
        /* The steps down grow, so that the loop ends despite noise. */
        *ef = timings < LONG_TIMINGS
                  ? boundary
                  : step_ef(boundary, (LONG_TIMINGS - timings - 1) * LAST_STEP, 1, range);
    }
}

int ht_speed_boundary_back_off(const ht_evaluator *eval, ht_range range, int ef, double slack,
                               int back_offs) {
    /* The steps grow, because tail latency responds to ef less than the mean does. */
    double step = (back_offs + 1) * (LAST_STEP - slack / eval->speed_slope);
    return step_ef(ef, -fmin(step, LARGEST_BACK_OFF), 1, range);
}

ht_code ht_speed_boundary_measure_slopes(ht_evaluator *eval, ht_test_index *tested, ht_range range,
                                         int ef) {
    int lo = HT_MAX(range.lo, ef * 2 / 3), hi = HT_MIN(range.hi, lo * 5 / 2);
    double span = log((double)hi / lo), ratio;
    if (span < 0.4)
        return HT_OK;
    bool by_recall = eval->target->maximize == HT_MAXIMIZE_QPS;
    HT_TRY(ht_evaluator_speed_ratio(eval, tested, lo, hi,
                                    by_recall ? HT_LOAD_RANKING : HT_LOAD_SERVING, &ratio));
    eval->speed_slope = HT_CLAMP(log(ratio) / span, 0.1, 1.0);
    if (by_recall)
        return HT_OK;
    HT_TRY(ht_evaluator_recall(eval, tested, lo));
    HT_TRY(ht_evaluator_recall(eval, tested, ef));
    double fall = ht_judge_recall(ht_evaluator_measurement(eval, tested, lo)->point.recall,
                                  ht_evaluator_measurement(eval, tested, ef)->point.recall)
                      .slack;
    if (ef > lo && isfinite(fall))
        eval->recall_slope = HT_CLAMP(fall / log((double)ef / lo), 0.3, 3.0);
    return HT_OK;
}
