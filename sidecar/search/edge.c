#include "search/edge.h"

#include <math.h>

#include "common/memory.h"

#define SHORT_SHARE 0.1
#define SHORT_TIMINGS 6
#define LONG_TIMINGS 3
#define NEAR_SLACK 0.05
#define HOPELESS_SLACK 0.3
#define LARGEST_STEP 1.4 /* in log ef */
#define LARGEST_RETREAT 0.7
#define LAST_STEP 0.06 /* likewise: no further is a speed inferred from its neighbour's */

static ht_code time_afresh(ht_gauge *gauge, ht_subject *subject, int ef, ht_limit_check *out) {
    ht_gauge_reading(gauge, subject, ef)->point.qps = NAN;
    return ht_gauge_judge_speed(gauge, subject, ef, out);
}

static int edge_from(int ef, double slack, double slope, ht_range range) {
    double step = HT_CLAMP(slack / slope, -LARGEST_STEP, LARGEST_STEP);
    return HT_CLAMP((int)(ef * exp(step)), range.lo, range.hi);
}

static ht_code approach(ht_gauge *gauge, ht_subject *subject, ht_range range, int *ef,
                        double *slack) {
    double slope = gauge->speed_slope;
    for (int step = 0, last_ef = *ef; step < SHORT_TIMINGS; step++) {
        ht_limit_check verdict;
        HT_TRY(time_afresh(gauge, subject, *ef, &verdict));
        double moved = log((double)*ef / last_ef);
        if (fabs(moved) > 0.5)
            slope = HT_CLAMP((*slack - verdict.slack) / moved, 0.05, 1.2);
        *slack = verdict.slack;
        last_ef = *ef;
        *ef = edge_from(*ef, *slack, slope, range);
        if (*ef == last_ef || fabs(*slack) < NEAR_SLACK)
            break;
    }
    return HT_OK;
}

static void infer(ht_gauge *gauge, ht_subject *subject, int from_ef, int ef) {
    ht_reading from = *ht_gauge_reading(gauge, subject, from_ef);
    ht_reading *to = ht_gauge_reading(gauge, subject, ef);
    double slower = pow((double)ef / from_ef, gauge->speed_slope);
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

ht_code ht_edge_find(ht_gauge *gauge, ht_subject *subject, ht_range range, int *ef) {
    if (gauge->target->maximize == HT_MAXIMIZE_QPS || gauge->engine->traits.steady_clock)
        return ht_gauge_find_boundary(gauge, subject, range, ef);
    double timing_s = gauge->timing_s, slack = 0;
    *ef = HT_CLAMP(*ef, range.lo, range.hi);
    gauge->timing_s *= SHORT_SHARE;
    ht_code code = approach(gauge, subject, range, ef, &slack);
    gauge->timing_s = timing_s;
    HT_TRY(code);
    if (gauge->comparing && fabs(slack) > HOPELESS_SLACK && (*ef == range.lo || *ef == range.hi))
        return HT_OK;

    for (int timings = 1;; timings++) {
        ht_limit_check verdict;
        HT_TRY(time_afresh(gauge, subject, *ef, &verdict));
        int edge = edge_from(*ef, verdict.slack, gauge->speed_slope, range);
        bool near = fabs(log((double)edge / *ef)) <= fmax(LAST_STEP, 1.1 / *ef);
        /* Among trials a rough edge will do: the answer is timed again. */
        if (near || (gauge->comparing && fabs(verdict.slack) < 2 * NEAR_SLACK)) {
            infer(gauge, subject, *ef, edge);
            *ef = edge;
            return HT_OK;
        }
        if (timings >= LONG_TIMINGS && !verdict.broken)
            return HT_OK;
        /* Ever longer steps down, so that noise cannot keep this going. */
        *ef = timings < LONG_TIMINGS
                  ? edge
                  : edge_from(edge, (LONG_TIMINGS - timings - 1) * LAST_STEP, 1, range);
    }
}

int ht_edge_retreat(const ht_gauge *gauge, ht_range range, int ef, double slack, int retreats) {
    /* Ever longer steps, since a tail of stalls follows ef less than the mean does. */
    double step = (retreats + 1) * (LAST_STEP - slack / gauge->speed_slope);
    return edge_from(ef, -fmin(step, LARGEST_RETREAT), 1, range);
}

ht_code ht_edge_measure_slopes(ht_gauge *gauge, ht_subject *subject, ht_range range, int ef) {
    int lo = HT_MAX(range.lo, ef * 2 / 3), hi = HT_MIN(range.hi, lo * 5 / 2);
    double span = log((double)hi / lo), ratio;
    if (span < 0.4)
        return HT_OK;
    bool by_recall = gauge->target->maximize == HT_MAXIMIZE_QPS;
    HT_TRY(ht_gauge_speed_ratio(gauge, subject, lo, hi,
                                by_recall ? HT_LOAD_RANKING : HT_LOAD_SERVING, &ratio));
    gauge->speed_slope = HT_CLAMP(log(ratio) / span, 0.1, 1.0);
    if (by_recall)
        return HT_OK;
    HT_TRY(ht_gauge_recall(gauge, subject, lo));
    HT_TRY(ht_gauge_recall(gauge, subject, ef));
    double fall = ht_judge_recall(ht_gauge_reading(gauge, subject, lo)->point.recall,
                                  ht_gauge_reading(gauge, subject, ef)->point.recall)
                      .slack;
    if (ef > lo && isfinite(fall))
        gauge->recall_slope = HT_CLAMP(fall / log((double)ef / lo), 0.3, 3.0);
    return HT_OK;
}
