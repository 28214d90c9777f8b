#include "search/gauge.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "common/stats.h"
#include "search/seek.h"

#define COMPARING_PRECISION 0.005
#define SPEED_TOLERANCE 0.01
#define RECALL_EF_TOLERANCE 0.01
#define TIMED_EF_TOLERANCE 0.04
/* In units of timing_s: one timing that decides a limit on latency, and all of them. */
#define LONGEST_DECISION 30
#define LONGEST_DECIDING 120
#define LARGEST_DRIFT 1.5        /* the correction for it, with its margin */
#define USUAL_DECISION_WAVES 900 /* requests of each client, on a busy server */

ht_gauge ht_gauge_make(ht_engine *engine, const ht_target *target, ht_error *err) {
    return (ht_gauge){
        .engine = engine,
        .target = target,
        .err = err,
        .bound = ht_bound_make(&engine->traits, target->confidence),
        .set = HT_QUERIES_SEARCH,
        .speed_slope = HT_SPEED_SLOPE,
        .recall_slope = HT_RECALL_SLOPE,
    };
}

void ht_subject_free(ht_subject *subject) {
    free(subject->readings);
    free(subject->grades[HT_QUERIES_SEARCH]);
    free(subject->grades[HT_QUERIES_CONFIRM]);
}

ht_reading *ht_gauge_reading(const ht_gauge *gauge, ht_subject *subject, int ef) {
    for (size_t i = 0; i < subject->count; i++)
        if (subject->readings[i].point.ef == ef && subject->readings[i].set == gauge->set)
            return &subject->readings[i];
    subject->readings =
        ht_grow(subject->readings, &subject->capacity, subject->count + 1, sizeof(ht_reading));
    ht_reading *reading = &subject->readings[subject->count++];
    *reading = (ht_reading){gauge->set, ht_point_unmeasured(ef), NAN, NAN, {NAN, NAN, NAN}, 0};
    return reading;
}

/* As a logarithm. The estimate has to meet a limit, and its bound may fall a little short. */
static double speed_margin(const ht_gauge *gauge, double se) {
    return fmax(0, gauge->bound.z * se - SPEED_TOLERANCE);
}

/* `scale` corrects for the machine's drift; `margin` is a logarithm. */
static void record_speed(ht_gauge *gauge, ht_reading *reading, ht_load load, const ht_timed *timed,
                         double qps, double scale, double margin) {
    bool both = gauge->engine->traits.one_load;
    if (both || load == HT_LOAD_RANKING)
        reading->point.ranking_qps = qps;
    if (!both && load == HT_LOAD_RANKING)
        return;
    gauge->least_qps = gauge->least_qps > 0 ? fmin(gauge->least_qps, qps) : qps;
    gauge->most_qps = fmax(gauge->most_qps, qps);
    reading->point.qps = qps;
    reading->point.qps_se = timed->qps_se;
    reading->point.p50_ms = timed->speed.p50_ms * scale;
    reading->point.p95_ms = timed->speed.p95_ms * scale;
    reading->point.p99_ms = timed->speed.p99_ms * scale;
    reading->cautious =
        (ht_speed){qps * exp(-margin), timed->tails.p95.upper_ms * scale * exp(margin),
                   timed->tails.p99.upper_ms * scale * exp(margin)};
}

/* Follows record_speed. `margin` is for the doubt in `scale`, and has no tolerance. */
static void record_decision(const ht_gauge *gauge, ht_reading *reading, const ht_timed *timed,
                            double scale, double margin) {
    ht_tails tails = ht_tails_scale(timed->tails, scale, exp(margin));
    ht_point *point = &reading->point;
    reading->cautious.p95_ms = tails.p95.upper_ms;
    reading->cautious.p99_ms = tails.p99.upper_ms;
    point->requests = timed->requests;
    point->p95_upper_ms = tails.p95.enough ? tails.p95.upper_ms : 0;
    point->p99_upper_ms = tails.p99.enough ? tails.p99.upper_ms : 0;
    point->too_few_requests = ht_tails_judge(gauge->target, tails) == HT_TAIL_TOO_FEW;
}

/* Sets a recall and its lower bound, and gives the observations that the probe is worth. */
static double record_recall(const ht_gauge *gauge, const ht_bound *rule, const ht_probe *probe,
                            size_t queries, double common_observations, double *recall,
                            double *lower) {
    double observations = ht_bound_observations(rule, probe, queries);
    bool common = gauge->comparing && common_observations > 0;
    double bound =
        ht_bound_lower(rule, probe->recall, common ? common_observations : observations, queries);
    *recall = probe->recall;
    *lower = bound;
    return observations;
}

/* Overwrites `recalls`, and gives the number of hard queries. */
static size_t summarize_hard(const ht_query_grade *grades, double *recalls, size_t queries,
                             ht_probe *out) {
    size_t count = 0;
    double borderline = 0, borderline_sum = 0;
    for (size_t i = 0; i < queries; i++) {
        borderline += grades[i].borderline;
        borderline_sum += grades[i].borderline ? recalls[i] : 0;
        if (grades[i].hard)
            recalls[count++] = recalls[i];
    }
    out->recall = ht_mean(recalls, count);
    /* Other queries would also move the line between hard and easy. That adds to the error as far
     * as the queries on the line differ from the hard ones' mean, as for any trimmed mean. */
    double moved = sqrt(1 - HT_HARD_SHARE) * (borderline_sum / borderline - out->recall);
    out->recall_se = hypot(ht_standard_deviation(recalls, count), moved) / sqrt((double)count);
    return count;
}

/* `grades` and `recalls` are NULL if no queries were chosen as hard. */
static void record_hard_recall(const ht_gauge *gauge, ht_reading *reading, const ht_probe *whole,
                               const ht_query_grade *grades, double *recalls) {
    const ht_engine_traits *traits = &gauge->engine->traits;
    ht_probe probe = {.recall = whole->hard_recall};
    ht_bound rule = gauge->bound;
    size_t count = 0;
    if (grades) {
        count = summarize_hard(grades, recalls, traits->queries[gauge->set], &probe);
        /* What a search with a far larger ef did not find belongs to the hard queries. */
        probe.recall = fmax(0, probe.recall - traits->truth_missed / HT_HARD_SHARE);
        rule.truth_margin /= HT_HARD_SHARE;
    } else if (!traits->gives_hard_recall) {
        return;
    }
    reading->hard_observations =
        record_recall(gauge, &rule, &probe, count, gauge->common_hard_observations,
                      &reading->point.hard_recall, &reading->point.hard_recall_lower);
}

static ht_code probe_whole_set(ht_gauge *gauge, ht_subject *subject, int ef, ht_load load) {
    ht_engine *engine = gauge->engine;
    size_t queries = engine->traits.queries[gauge->set];
    ht_probe_request request = {.ef = ef, .set = gauge->set, .load = load};
    if (subject->grades[gauge->set])
        request.query_recalls = ht_alloc(queries, sizeof(double));
    ht_probe probe;
    double start_s = engine->now_s(engine);
    gauge->probes++;
    ht_code code = engine->probe(engine, subject->index, &request, &probe, gauge->err);
    ht_reading *reading = ht_gauge_reading(gauge, subject, ef);
    if (code == HT_OK)
        record_hard_recall(gauge, reading, &probe, subject->grades[gauge->set],
                           request.query_recalls);
    free(request.query_recalls);
    HT_TRY(code);
    gauge->whole_probe_s = engine->now_s(engine) - start_s;
    reading->point.correction = probe.correction;

    reading->observations =
        record_recall(gauge, &gauge->bound, &probe, queries, gauge->common_observations,
                      &reading->point.recall, &reading->point.recall_lower);
    if (engine->traits.steady_clock) {
        ht_timed timed = {probe, .tails = ht_tails_estimated(&probe)};
        record_speed(gauge, reading, load, &timed, probe.qps, 1, 0);
    } else if (!gauge->reference.index) {
        reading->point.ranking_qps = probe.qps;
    }
    return HT_OK;
}

ht_code ht_gauge_recall(ht_gauge *gauge, ht_subject *subject, int ef) {
    if (!isnan(ht_gauge_reading(gauge, subject, ef)->point.recall))
        return HT_OK;
    return probe_whole_set(gauge, subject, ef, HT_LOAD_RANKING);
}

static bool bounds_latency(const ht_gauge *gauge) {
    const ht_engine_traits *traits = &gauge->engine->traits;
    return ht_target_limits_latency(gauge->target) && gauge->bound.z > 0 &&
           traits->serving_batch > 0 && !traits->steady_clock;
}

void ht_gauge_decide(ht_gauge *gauge, double deadline_s) {
    double now_s = gauge->engine->now_s(gauge->engine);
    gauge->deciding = bounds_latency(gauge);
    if (gauge->decisions == 0)
        gauge->deciding_until_s = fmin(deadline_s, now_s + LONGEST_DECIDING * gauge->timing_s);
}

static bool deciding(const ht_gauge *gauge, ht_load load) {
    return gauge->deciding && load == HT_LOAD_SERVING;
}

/* A failed ef or index is followed by another, and any may pass by luck. So the nth timing gets the
 * share 1 / (n (n + 1)) of the risk, and these add up to 1 at most. */
static double next_confidence(const ht_gauge *gauge) {
    double nth = gauge->decisions + 1;
    return 1 - (1 - gauge->bound.confidence) / (nth * (nth + 1)) / HT_TIMING_LOOKS;
}

double ht_gauge_deciding_s(const ht_gauge *gauge, double timing_s, double qps) {
    if (!bounds_latency(gauge) || !(qps > 0))
        return 0;
    double wave_s = (double)HT_MAX(gauge->engine->traits.serving_width, 1) / qps;
    return HT_CLAMP(2 * USUAL_DECISION_WAVES * wave_s, timing_s, LONGEST_DECISION * timing_s);
}

/* The first `judged` arms are those whose figures will be recorded. */
static ht_code run_timing(ht_gauge *gauge, const ht_arm *arms, size_t count, size_t judged,
                          ht_load load, ht_timing *out) {
    /* A steady ratio says nothing of the tail, which needs all the queries it can get. */
    bool tail = (load == HT_LOAD_SERVING || gauge->engine->traits.one_load) &&
                ht_target_limits_latency(gauge->target);
    ht_timing_plan plan = {
        .load = load,
        .seconds = gauge->timing_s,
        .precision = !tail && count > 1 && (gauge->comparing || load == HT_LOAD_RANKING)
                         ? COMPARING_PRECISION
                         : 0,
        .confidence = tail && !gauge->comparing && gauge->bound.z > 0 ? gauge->bound.confidence : 0,
    };
    if (judged && deciding(gauge, load)) {
        plan.confidence = next_confidence(gauge);
        plan.judged = judged;
        plan.target = gauge->target;
        plan.until_s = fmin(gauge->deciding_until_s, gauge->engine->now_s(gauge->engine) +
                                                         LONGEST_DECISION * gauge->timing_s);
        plan.doubt = gauge->reference.index ? LARGEST_DRIFT : 1;
        gauge->decisions++;
    }
    ht_code code = ht_timing_run(arms, count, &plan, out, gauge->err);
    gauge->probes += out->probes;
    return code;
}

static ht_code time_unreferenced(ht_gauge *gauge, ht_subject *subject, const int *efs, size_t count,
                                 ht_load load) {
    ht_arm arms[2] = {0};
    for (size_t i = 0; i < count; i++)
        arms[i] = (ht_arm){gauge->engine, subject->index, efs[i]};
    ht_timing timing;
    HT_TRY(run_timing(gauge, arms, count, count, load, &timing));
    for (size_t i = 0; i < count; i++) {
        const ht_timed *timed = &timing.sides[i];
        ht_reading *reading = ht_gauge_reading(gauge, subject, efs[i]);
        record_speed(gauge, reading, load, timed, timed->speed.qps, 1,
                     speed_margin(gauge, timed->qps_se));
        if (deciding(gauge, load))
            record_decision(gauge, reading, timed, 1, 0);
    }
    return HT_OK;
}

ht_load ht_gauge_serving_load(const ht_gauge *gauge) {
    return gauge->engine->traits.one_load ? HT_LOAD_RANKING : HT_LOAD_SERVING;
}

static void add_to_pace(const ht_gauge *gauge, ht_pace *pace, const ht_timed *reference) {
    ht_pace_add(pace, gauge->engine->now_s(gauge->engine), reference);
    if (pace->count == 1) {
        pace->first = log(reference->speed.qps);
        pace->first_margin = speed_margin(gauge, sqrt(2) * reference->qps_se);
    }
}

ht_code ht_gauge_sample_pace(ht_gauge *gauge) {
    ht_timing timing;
    HT_TRY(run_timing(gauge, &gauge->reference, 1, 0, HT_LOAD_SERVING, &timing));
    add_to_pace(gauge, &gauge->paces[ht_gauge_serving_load(gauge)], timing.sides);
    return HT_OK;
}

static ht_code time_against_reference(ht_gauge *gauge, ht_subject *subject, int ef, ht_load load) {
    ht_engine *engine = gauge->engine;
    ht_arm arms[] = {{engine, subject->index, ef}, gauge->reference};
    ht_timing timing;
    HT_TRY(run_timing(gauge, arms, 2, 1, load, &timing));
    const ht_timed *own = &timing.sides[0], *beside = &timing.sides[1];

    ht_pace *pace = &gauge->paces[load == HT_LOAD_SERVING ? ht_gauge_serving_load(gauge) : load];
    add_to_pace(gauge, pace, beside);
    /* On a steady machine all of the reference's timings say more than its latest alone. */
    ht_pace_estimate long_run = ht_pace_estimated(pace);
    double now = long_run.steady ? long_run.level : log(beside->speed.qps);
    double ratio = long_run.steady ? own->speed.qps / exp(now) : timing.ratio;
    double se = long_run.steady ? ht_pace_timing_se(pace, own->turns) : timing.ratio_se;

    double level = gauge->comparing ? pace->first : long_run.level;
    double margin =
        gauge->comparing ? pace->first_margin : speed_margin(gauge, hypot(se, long_run.se));
    ht_reading *reading = ht_gauge_reading(gauge, subject, ef);
    record_speed(gauge, reading, load, own, ratio * exp(level), exp(now - level), margin);
    if (deciding(gauge, load))
        record_decision(gauge, reading, own, exp(now - level), gauge->bound.z * long_run.se);
    reading->speed_se = fmax(se, 1e-3);
    if (load == HT_LOAD_RANKING || engine->traits.one_load) {
        reading->point.ranking_qps = ratio * exp(pace->first);
        reading->point.ranking_se = se;
    }
    return HT_OK;
}

ht_code ht_gauge_speed_ratio(ht_gauge *gauge, ht_subject *subject, int first_ef, int second_ef,
                             ht_load load, double *ratio) {
    ht_arm arms[] = {{gauge->engine, subject->index, first_ef},
                     {gauge->engine, subject->index, second_ef}};
    ht_timing timing;
    HT_TRY(run_timing(gauge, arms, 2, 0, load, &timing));
    *ratio = timing.ratio;
    return HT_OK;
}

ht_code ht_gauge_speed(ht_gauge *gauge, ht_subject *subject, int ef, ht_load load) {
    const ht_point *known = &ht_gauge_reading(gauge, subject, ef)->point;
    if (deciding(gauge, load) ? known->requests > 0
                              : !isnan(load == HT_LOAD_RANKING ? known->ranking_qps : known->qps))
        return HT_OK;
    if (gauge->engine->traits.steady_clock)
        return probe_whole_set(gauge, subject, ef, load);
    if (gauge->reference.index)
        return time_against_reference(gauge, subject, ef, load);
    return time_unreferenced(gauge, subject, &ef, 1, load);
}

ht_code ht_gauge_pair(ht_gauge *gauge, ht_subject *subject, int first_ef, int second_ef) {
    if (!gauge->engine->traits.steady_clock)
        return time_unreferenced(gauge, subject, (int[]){first_ef, second_ef},
                                 first_ef == second_ef ? 1 : 2, HT_LOAD_SERVING);
    HT_TRY(ht_gauge_speed(gauge, subject, first_ef, HT_LOAD_SERVING));
    return ht_gauge_speed(gauge, subject, second_ef, HT_LOAD_SERVING);
}

ht_code ht_gauge_judge_recall(ht_gauge *gauge, ht_subject *subject, int ef, ht_limit_check *out) {
    if (gauge->target->min_recall > 0 || gauge->target->min_hard_recall > 0)
        HT_TRY(ht_gauge_recall(gauge, subject, ef));
    *out = ht_judge_recalls(gauge->target, &ht_gauge_reading(gauge, subject, ef)->point);
    return HT_OK;
}

ht_code ht_gauge_judge_speed(ht_gauge *gauge, ht_subject *subject, int ef, ht_limit_check *out) {
    if (ht_target_limits_speed(gauge->target))
        HT_TRY(ht_gauge_speed(gauge, subject, ef, HT_LOAD_SERVING));
    *out = ht_judge_speed(gauge->target, ht_gauge_reading(gauge, subject, ef)->cautious);
    return HT_OK;
}

ht_code ht_gauge_judge_boundary(ht_gauge *gauge, ht_subject *subject, int ef, ht_limit_check *out) {
    return gauge->target->maximize == HT_MAXIMIZE_QPS
               ? ht_gauge_judge_recall(gauge, subject, ef, out)
               : ht_gauge_judge_speed(gauge, subject, ef, out);
}

ht_code ht_gauge_judge(ht_gauge *gauge, ht_subject *subject, int ef, ht_limit_check *out) {
    ht_limit_check recall, speed;
    HT_TRY(ht_gauge_judge_speed(gauge, subject, ef, &speed));
    HT_TRY(ht_gauge_recall(gauge, subject, ef));
    HT_TRY(ht_gauge_judge_recall(gauge, subject, ef, &recall));
    /* When no ef passes the boundary's own limits, those are the cause. */
    ht_limit_check boundary = gauge->target->maximize == HT_MAXIMIZE_QPS ? recall : speed;
    *out = boundary.broken ? boundary : ht_limit_check_worse(recall, speed);
    out->slack = fmin(recall.slack, speed.slack);
    return HT_OK;
}

ht_code ht_gauge_find_boundary(ht_gauge *gauge, ht_subject *subject, ht_range range, int *ef) {
    bool by_recall = gauge->target->maximize == HT_MAXIMIZE_QPS;
    bool timed = !by_recall && !gauge->engine->traits.steady_clock;
    ht_seek seek = ht_seek_start(range, *ef, timed ? TIMED_EF_TOLERANCE : RECALL_EF_TOLERANCE);
    while (seek.next) {
        ht_limit_check verdict;
        HT_TRY(ht_gauge_judge_boundary(gauge, subject, seek.next, &verdict));
        ht_seek_tell(&seek, seek.next, by_recall ? verdict.slack : -verdict.slack,
                     by_recall == !verdict.broken);
    }
    *ef = by_recall ? HT_MIN(seek.above.ef, range.hi) : HT_MAX(seek.below.ef, range.lo);
    return HT_OK;
}
