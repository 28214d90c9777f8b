#include "search/evaluator.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "common/stats.h"
#include "search/root_finder.h"

/* These values are choices; none is fitted to data. */
#define COMPARING_PRECISION 0.005
#define SPEED_TOLERANCE 0.01
#define RECALL_EF_TOLERANCE 0.01
#define TIMED_EF_TOLERANCE 0.04
/* In units of timing_s: one timing that decides a limit on latency, and all of them. */
#define LONGEST_DECISION 30
#define LONGEST_DECIDING 120
#define LARGEST_DRIFT 1.5             /* the largest factor by which drift may rescale a latency */
#define USUAL_REQUESTS_PER_CLIENT 900 /* requests of each client, on a busy server */

ht_evaluator ht_evaluator_make(ht_engine *engine, const ht_target *target, ht_error *err) {
    return (ht_evaluator){
        .engine = engine,
        .target = target,
        .err = err,
        .bound = ht_bound_make(&engine->traits, target->confidence),
        .set = HT_QUERIES_SEARCH,
        .speed_slope = HT_SPEED_SLOPE,
        .recall_slope = HT_RECALL_SLOPE,
    };
}

void ht_test_index_free(ht_test_index *tested) {
    free(tested->measurements);
    free(tested->grades[HT_QUERIES_SEARCH]);
    free(tested->grades[HT_QUERIES_CONFIRM]);
}

ht_measurement *ht_evaluator_measurement(const ht_evaluator *eval, ht_test_index *tested, int ef) {
    for (size_t i = 0; i < tested->count; i++)
        if (tested->measurements[i].point.ef == ef && tested->measurements[i].set == eval->set)
            return &tested->measurements[i];
    tested->measurements =
        ht_grow(tested->measurements, &tested->capacity, tested->count + 1, sizeof(ht_measurement));
    ht_measurement *measurement = &tested->measurements[tested->count++];
    *measurement =
        (ht_measurement){eval->set, ht_point_unmeasured(ef), NAN, NAN, {NAN, NAN, NAN}, 0};
    return measurement;
}

/* z se less a tolerance, in log QPS: the estimate must meet the limit, and its confidence bound
 * may fall short by SPEED_TOLERANCE. */
static double speed_margin(const ht_evaluator *eval, double se) {
    return fmax(0, eval->bound.z * se - SPEED_TOLERANCE);
}

/* `scale` corrects for the machine's drift; `margin` is a logarithm. */
static void record_speed(ht_evaluator *eval, ht_measurement *measurement, ht_load load,
                         const ht_timed *timed, double qps, double scale, double margin) {
    bool both = eval->engine->traits.one_load;
    if (both || load == HT_LOAD_RANKING)
        measurement->point.ranking_qps = qps;
    if (!both && load == HT_LOAD_RANKING)
        return;
    eval->least_qps = eval->least_qps > 0 ? fmin(eval->least_qps, qps) : qps;
    eval->most_qps = fmax(eval->most_qps, qps);
    measurement->point.qps = qps;
    measurement->point.qps_se = timed->qps_se;
    measurement->point.p50_ms = timed->speed.p50_ms * scale;
    measurement->point.p95_ms = timed->speed.p95_ms * scale;
    measurement->point.p99_ms = timed->speed.p99_ms * scale;
    measurement->cautious =
        (ht_speed){qps * exp(-margin), timed->tails.p95.upper_ms * scale * exp(margin),
                   timed->tails.p99.upper_ms * scale * exp(margin)};
}

/* Call after record_speed. `margin` covers the error of `scale`, with no tolerance taken off. */
static void record_decision(const ht_evaluator *eval, ht_measurement *measurement,
                            const ht_timed *timed, double scale, double margin) {
    ht_tails tails = ht_tails_scale(timed->tails, scale, exp(margin));
    ht_point *point = &measurement->point;
    measurement->cautious.p95_ms = tails.p95.upper_ms;
    measurement->cautious.p99_ms = tails.p99.upper_ms;
    point->requests = timed->requests;
    point->p95_upper_ms = tails.p95.enough ? tails.p95.upper_ms : 0;
    point->p99_upper_ms = tails.p99.enough ? tails.p99.upper_ms : 0;
    point->too_few_requests = ht_tails_judge(eval->target, tails) == HT_TAIL_TOO_FEW;
}

/* Sets a recall and its lower bound. Returns the effective number of observations. */
static double record_recall(const ht_evaluator *eval, const ht_bound *rule, const ht_probe *probe,
                            size_t queries, double common_observations, double *recall,
                            double *lower) {
    double observations = ht_bound_observations(rule, probe, queries);
    bool common = eval->comparing && common_observations > 0;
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
    /* With other queries, the cut between hard and easy would move too. As for any trimmed mean,
     * that adds (1 - share) (recall at the cut - mean)^2 to the variance. */
    double moved = sqrt(1 - HT_HARD_SHARE) * (borderline_sum / borderline - out->recall);
    out->recall_se = hypot(ht_standard_deviation(recalls, count), moved) / sqrt((double)count);
    return count;
}

/* `grades` and `recalls` are NULL if no queries were chosen as hard. */
static void record_hard_recall(const ht_evaluator *eval, ht_measurement *measurement,
                               const ht_probe *whole, const ht_query_grade *grades,
                               double *recalls) {
    const ht_engine_traits *traits = &eval->engine->traits;
    ht_probe probe = {.recall = whole->hard_recall};
    ht_bound rule = eval->bound;
    size_t count = 0;
    if (grades) {
        count = summarize_hard(grades, recalls, traits->queries[eval->set], &probe);
        /* Neighbours that the estimated ground truth lacks are all charged to the hard queries. */
        probe.recall = fmax(0, probe.recall - traits->truth_missed / HT_HARD_SHARE);
        rule.truth_margin /= HT_HARD_SHARE;
    } else if (!traits->gives_hard_recall) {
        return;
    }
    measurement->hard_observations =
        record_recall(eval, &rule, &probe, count, eval->common_hard_observations,
                      &measurement->point.hard_recall, &measurement->point.hard_recall_lower);
}

static ht_code probe_whole_set(ht_evaluator *eval, ht_test_index *tested, int ef, ht_load load) {
    ht_engine *engine = eval->engine;
    size_t queries = engine->traits.queries[eval->set];
    ht_probe_request request = {.ef = ef, .set = eval->set, .load = load};
    if (tested->grades[eval->set])
        request.query_recalls = ht_alloc(queries, sizeof(double));
    ht_probe probe;
    double start_s = engine->now_s(engine);
    eval->probes++;
    ht_code code = engine->probe(engine, tested->index, &request, &probe, eval->err);
    ht_measurement *measurement = ht_evaluator_measurement(eval, tested, ef);
    if (code == HT_OK)
        record_hard_recall(eval, measurement, &probe, tested->grades[eval->set],
                           request.query_recalls);
    free(request.query_recalls);
    HT_TRY(code);
    eval->whole_probe_s = engine->now_s(engine) - start_s;
    measurement->point.correction = probe.correction;

    measurement->observations =
        record_recall(eval, &eval->bound, &probe, queries, eval->common_observations,
                      &measurement->point.recall, &measurement->point.recall_lower);
    if (engine->traits.steady_clock) {
        ht_timed timed = {probe, .tails = ht_tails_estimated(&probe)};
        record_speed(eval, measurement, load, &timed, probe.qps, 1, 0);
    } else if (!eval->reference.index) {
        measurement->point.ranking_qps = probe.qps;
    }
    return HT_OK;
}

ht_code ht_evaluator_recall(ht_evaluator *eval, ht_test_index *tested, int ef) {
    if (!isnan(ht_evaluator_measurement(eval, tested, ef)->point.recall))
        return HT_OK;
    return probe_whole_set(eval, tested, ef, HT_LOAD_RANKING);
}

static bool bounds_latency(const ht_evaluator *eval) {
    const ht_engine_traits *traits = &eval->engine->traits;
    return ht_target_limits_latency(eval->target) && eval->bound.z > 0 &&
           traits->serving_batch > 0 && !traits->steady_clock;
}

void ht_evaluator_decide(ht_evaluator *eval, double deadline_s) {
    double now_s = eval->engine->now_s(eval->engine);
    eval->deciding = bounds_latency(eval);
    if (eval->decisions == 0)
        eval->deciding_until_s = fmin(deadline_s, now_s + LONGEST_DECIDING * eval->timing_s);
}

static bool deciding(const ht_evaluator *eval, ht_load load) {
    return eval->deciding && load == HT_LOAD_SERVING;
}

/* A failed ef or index is followed by another, and any may pass by luck. So the nth timing gets the
 * share 1 / (n (n + 1)) of the risk, and these add up to 1 at most. */
static double next_confidence(const ht_evaluator *eval) {
    double nth = eval->decisions + 1;
    return 1 - (1 - eval->bound.confidence) / (nth * (nth + 1)) / HT_TIMING_LOOKS;
}

double ht_evaluator_deciding_s(const ht_evaluator *eval, double timing_s, double qps) {
    if (!bounds_latency(eval) || !(qps > 0))
        return 0;
    double request_s = (double)HT_MAX(eval->engine->traits.serving_width, 1) / qps;
    return HT_CLAMP(2 * USUAL_REQUESTS_PER_CLIENT * request_s, timing_s,
                    LONGEST_DECISION * timing_s);
}

/* The first `judged` arms are those whose figures will be recorded. */
static ht_code run_timing(ht_evaluator *eval, const ht_arm *arms, size_t count, size_t judged,
                          ht_load load, ht_timing *out) {
    /* A precise ratio of speeds does not bound a percentile, so such a timing never ends early. */
    bool tail = (load == HT_LOAD_SERVING || eval->engine->traits.one_load) &&
                ht_target_limits_latency(eval->target);
    ht_timing_plan plan = {
        .load = load,
        .seconds = eval->timing_s,
        .precision = !tail && count > 1 && (eval->comparing || load == HT_LOAD_RANKING)
                         ? COMPARING_PRECISION
                         : 0,
        .confidence = tail && !eval->comparing && eval->bound.z > 0 ? eval->bound.confidence : 0,
    };
    if (judged && deciding(eval, load)) {
        plan.confidence = next_confidence(eval);
        plan.judged = judged;
        plan.target = eval->target;
        plan.until_s = fmin(eval->deciding_until_s,
                            eval->engine->now_s(eval->engine) + LONGEST_DECISION * eval->timing_s);
        plan.uncertainty = eval->reference.index ? LARGEST_DRIFT : 1;
        eval->decisions++;
    }
    ht_code code = ht_timing_run(arms, count, &plan, out, eval->err);
    eval->probes += out->probes;
    return code;
}

static ht_code time_unreferenced(ht_evaluator *eval, ht_test_index *tested, const int *efs,
                                 size_t count, ht_load load) {
    ht_arm arms[2] = {0};
    for (size_t i = 0; i < count; i++)
        arms[i] = (ht_arm){eval->engine, tested->index, efs[i]};
    ht_timing timing;
    HT_TRY(run_timing(eval, arms, count, count, load, &timing));
    for (size_t i = 0; i < count; i++) {
        const ht_timed *timed = &timing.sides[i];
        ht_measurement *measurement = ht_evaluator_measurement(eval, tested, efs[i]);
        record_speed(eval, measurement, load, timed, timed->speed.qps, 1,
                     speed_margin(eval, timed->qps_se));
        if (deciding(eval, load))
            record_decision(eval, measurement, timed, 1, 0);
    }
    return HT_OK;
}

ht_load ht_evaluator_serving_load(const ht_evaluator *eval) {
    return eval->engine->traits.one_load ? HT_LOAD_RANKING : HT_LOAD_SERVING;
}

static void add_reference_timing(const ht_evaluator *eval, ht_drift_estimator *estimator,
                                 const ht_timed *reference) {
    ht_drift_estimator_add(estimator, eval->engine->now_s(eval->engine), reference);
    if (estimator->count == 1) {
        estimator->first = log(reference->speed.qps);
        estimator->first_margin = speed_margin(eval, sqrt(2) * reference->qps_se);
    }
}

ht_code ht_evaluator_time_reference(ht_evaluator *eval) {
    ht_timing timing;
    HT_TRY(run_timing(eval, &eval->reference, 1, 0, HT_LOAD_SERVING, &timing));
    add_reference_timing(eval, &eval->estimators[ht_evaluator_serving_load(eval)], timing.sides);
    return HT_OK;
}

static ht_code time_against_reference(ht_evaluator *eval, ht_test_index *tested, int ef,
                                      ht_load load) {
    ht_engine *engine = eval->engine;
    ht_arm arms[] = {{engine, tested->index, ef}, eval->reference};
    ht_timing timing;
    HT_TRY(run_timing(eval, arms, 2, 1, load, &timing));
    const ht_timed *own = &timing.sides[0], *beside = &timing.sides[1];

    ht_drift_estimator *estimator =
        &eval->estimators[load == HT_LOAD_SERVING ? ht_evaluator_serving_load(eval) : load];
    add_reference_timing(eval, estimator, beside);
    /* Without drift, the mean of all the reference's timings is more precise than the latest. */
    ht_long_run_speed long_run = ht_drift_estimator_long_run(estimator);
    double now = long_run.steady ? long_run.level : log(beside->speed.qps);
    double ratio = long_run.steady ? own->speed.qps / exp(now) : timing.ratio;
    double se =
        long_run.steady ? ht_drift_estimator_timing_se(estimator, own->turns) : timing.ratio_se;

    double level = eval->comparing ? estimator->first : long_run.level;
    double margin =
        eval->comparing ? estimator->first_margin : speed_margin(eval, hypot(se, long_run.se));
    ht_measurement *measurement = ht_evaluator_measurement(eval, tested, ef);
    record_speed(eval, measurement, load, own, ratio * exp(level), exp(now - level), margin);
    if (deciding(eval, load))
        record_decision(eval, measurement, own, exp(now - level), eval->bound.z * long_run.se);
    measurement->speed_se = fmax(se, 1e-3);
    if (load == HT_LOAD_RANKING || engine->traits.one_load) {
        measurement->point.ranking_qps = ratio * exp(estimator->first);
        measurement->point.ranking_se = se;
    }
    return HT_OK;
}

ht_code ht_evaluator_speed_ratio(ht_evaluator *eval, ht_test_index *tested, int first_ef,
                                 int second_ef, ht_load load, double *ratio) {
    ht_arm arms[] = {{eval->engine, tested->index, first_ef},
                     {eval->engine, tested->index, second_ef}};
    ht_timing timing;
    HT_TRY(run_timing(eval, arms, 2, 0, load, &timing));
    *ratio = timing.ratio;
    return HT_OK;
}

ht_code ht_evaluator_speed(ht_evaluator *eval, ht_test_index *tested, int ef, ht_load load) {
    const ht_point *known = &ht_evaluator_measurement(eval, tested, ef)->point;
    if (deciding(eval, load) ? known->requests > 0
                             : !isnan(load == HT_LOAD_RANKING ? known->ranking_qps : known->qps))
        return HT_OK;
    if (eval->engine->traits.steady_clock)
        return probe_whole_set(eval, tested, ef, load);
    if (eval->reference.index)
        return time_against_reference(eval, tested, ef, load);
    return time_unreferenced(eval, tested, &ef, 1, load);
}

ht_code ht_evaluator_pair(ht_evaluator *eval, ht_test_index *tested, int first_ef, int second_ef) {
    if (!eval->engine->traits.steady_clock)
        return time_unreferenced(eval, tested, (int[]){first_ef, second_ef},
                                 first_ef == second_ef ? 1 : 2, HT_LOAD_SERVING);
    HT_TRY(ht_evaluator_speed(eval, tested, first_ef, HT_LOAD_SERVING));
    return ht_evaluator_speed(eval, tested, second_ef, HT_LOAD_SERVING);
}

ht_code ht_evaluator_judge_recall(ht_evaluator *eval, ht_test_index *tested, int ef,
                                  ht_limit_check *out) {
    if (eval->target->min_recall > 0 || eval->target->min_hard_recall > 0)
        HT_TRY(ht_evaluator_recall(eval, tested, ef));
    *out = ht_judge_recalls(eval->target, &ht_evaluator_measurement(eval, tested, ef)->point);
    return HT_OK;
}

ht_code ht_evaluator_judge_speed(ht_evaluator *eval, ht_test_index *tested, int ef,
                                 ht_limit_check *out) {
    if (ht_target_limits_speed(eval->target))
        HT_TRY(ht_evaluator_speed(eval, tested, ef, HT_LOAD_SERVING));
    *out = ht_judge_speed(eval->target, ht_evaluator_measurement(eval, tested, ef)->cautious);
    return HT_OK;
}

ht_code ht_evaluator_judge_boundary(ht_evaluator *eval, ht_test_index *tested, int ef,
                                    ht_limit_check *out) {
    return eval->target->maximize == HT_MAXIMIZE_QPS
               ? ht_evaluator_judge_recall(eval, tested, ef, out)
               : ht_evaluator_judge_speed(eval, tested, ef, out);
}

ht_code ht_evaluator_judge(ht_evaluator *eval, ht_test_index *tested, int ef, ht_limit_check *out) {
    ht_limit_check recall, speed;
    HT_TRY(ht_evaluator_judge_speed(eval, tested, ef, &speed));
    HT_TRY(ht_evaluator_recall(eval, tested, ef));
    HT_TRY(ht_evaluator_judge_recall(eval, tested, ef, &recall));
    /* When no ef passes the boundary's own limits, those are the cause. */
    ht_limit_check boundary = eval->target->maximize == HT_MAXIMIZE_QPS ? recall : speed;
    *out = boundary.broken ? boundary : ht_limit_check_worse(recall, speed);
    out->slack = fmin(recall.slack, speed.slack);
    return HT_OK;
}

ht_code ht_evaluator_find_boundary(ht_evaluator *eval, ht_test_index *tested, ht_range range,
                                   int *ef) {
    bool by_recall = eval->target->maximize == HT_MAXIMIZE_QPS;
    bool timed = !by_recall && !eval->engine->traits.steady_clock;
    ht_root_finder finder =
        ht_root_finder_start(range, *ef, timed ? TIMED_EF_TOLERANCE : RECALL_EF_TOLERANCE);
    while (finder.next) {
        ht_limit_check verdict;
        HT_TRY(ht_evaluator_judge_boundary(eval, tested, finder.next, &verdict));
        ht_root_finder_tell(&finder, finder.next, by_recall ? verdict.slack : -verdict.slack,
                            by_recall == !verdict.broken);
    }
    *ef = by_recall ? HT_MIN(finder.above.ef, range.hi) : HT_MAX(finder.below.ef, range.lo);
    return HT_OK;
}
