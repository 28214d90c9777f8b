#include "search/gauge.h"

#include <math.h>

#include "common/memory.h"
#include "search/seek.h"

#define COMPARING_PRECISION 0.005
#define DRIFT_MEMORY_S 120.0 /* timings closer together than this share the machine's mood */
#define RECALL_EF_TOLERANCE 0.01
#define TIMED_EF_TOLERANCE 0.04

ht_gauge ht_gauge_make(ht_engine *engine, const ht_target *target, ht_error *err) {
    return (ht_gauge){
        .engine = engine,
        .target = target,
        .err = err,
        .bound = ht_bound_make(&engine->traits, target->confidence),
        .set = HT_QUERIES_SEARCH,
        .miss_correction = 1,
    };
}

ht_reading *ht_gauge_reading(const ht_gauge *gauge, ht_subject *subject, int ef) {
    for (size_t i = 0; i < subject->count; i++)
        if (subject->readings[i].point.ef == ef && subject->readings[i].set == gauge->set)
            return &subject->readings[i];
    subject->readings =
        ht_grow(subject->readings, &subject->capacity, subject->count + 1, sizeof(ht_reading));
    ht_reading *reading = &subject->readings[subject->count++];
    *reading = (ht_reading){gauge->set, ht_point_unmeasured(ef), NAN, {NAN, NAN, NAN}};
    return reading;
}

/* `scale` corrects for the machine's drift; `margin` is a logarithm. */
static void record_speed(const ht_gauge *gauge, ht_reading *reading, ht_load load,
                         const ht_timed *timed, double qps, double scale, double margin) {
    bool both = gauge->engine->traits.one_load;
    if (both || load == HT_LOAD_RANKING)
        reading->point.ranking_qps = qps;
    if (!both && load == HT_LOAD_RANKING)
        return;
    reading->point.qps = qps;
    reading->point.p50_ms = timed->speed.p50_ms * scale;
    reading->point.p95_ms = timed->speed.p95_ms * scale;
    reading->point.p99_ms = timed->speed.p99_ms * scale;
    reading->cautious = (ht_speed){qps * exp(-margin), timed->p95_upper_ms * scale * exp(margin),
                                   timed->p99_upper_ms * scale * exp(margin)};
}

static ht_code probe_whole_set(ht_gauge *gauge, ht_subject *subject, int ef, ht_load load) {
    ht_engine *engine = gauge->engine;
    ht_probe_request request = {.ef = ef, .set = gauge->set, .load = load};
    ht_probe probe;
    double start_s = engine->now_s(engine);
    gauge->probes++;
    HT_TRY(engine->probe(engine, subject->index, &request, &probe, gauge->err));
    gauge->whole_probe_s = engine->now_s(engine) - start_s;

    ht_reading *reading = ht_gauge_reading(gauge, subject, ef);
    reading->observations =
        ht_bound_observations(&gauge->bound, &probe, engine->traits.queries[gauge->set]);
    bool common = gauge->comparing && gauge->common_observations > 0;
    double lower = ht_bound_lower(&gauge->bound, probe.recall,
                                  common ? gauge->common_observations : reading->observations);
    double extra = gauge->miss_correction - 1;
    reading->point.recall = fmax(0, probe.recall - extra * (1 - probe.recall));
    reading->point.recall_lower = fmax(0, lower - extra * (1 - lower));
    if (engine->traits.steady_clock) {
        ht_timed timed = {probe, 0, probe.p95_ms, probe.p99_ms};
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

static ht_code run_timing(ht_gauge *gauge, const ht_contender *contenders, size_t count,
                          ht_load load, ht_timing *out) {
    /* A steady ratio says nothing of the tail, which needs all the queries it can get. */
    bool tail = (load == HT_LOAD_SERVING || gauge->engine->traits.one_load) &&
                (gauge->target->max_p95_ms > 0 || gauge->target->max_p99_ms > 0);
    ht_timing_plan plan = {
        .load = load,
        .seconds = gauge->timing_s,
        .precision =
            !tail && (gauge->comparing || load == HT_LOAD_RANKING) ? COMPARING_PRECISION : 0,
        .z = gauge->comparing ? 0 : gauge->bound.z,
    };
    ht_code code = ht_timing_run(contenders, count, &plan, out, gauge->err);
    gauge->probes += out->probes;
    return code;
}

static ht_code time_unreferenced(ht_gauge *gauge, ht_subject *subject, const int *efs, size_t count,
                                 ht_load load) {
    ht_contender contenders[2];
    for (size_t i = 0; i < count; i++)
        contenders[i] = (ht_contender){gauge->engine, subject->index, efs[i]};
    ht_timing timing;
    HT_TRY(run_timing(gauge, contenders, count, load, &timing));
    for (size_t i = 0; i < count; i++) {
        const ht_timed *timed = &timing.sides[i];
        record_speed(gauge, ht_gauge_reading(gauge, subject, efs[i]), load, timed, timed->speed.qps,
                     1, gauge->bound.z * timed->qps_se);
    }
    return HT_OK;
}

/* The standard error of the reference's mean pace. */
static double pace_se(const ht_pace *pace, double now_s, double latest_se) {
    double mean = pace->sum / pace->count;
    double variance = fmax(0, pace->squares / pace->count - mean * mean);
    double independent = fmin(pace->count, 1 + (now_s - pace->first_s) / DRIFT_MEMORY_S);
    return sqrt(fmax(variance / independent, latest_se * latest_se / pace->count));
}

static ht_code time_against_reference(ht_gauge *gauge, ht_subject *subject, int ef, ht_load load) {
    ht_engine *engine = gauge->engine;
    ht_contender contenders[] = {{engine, subject->index, ef}, gauge->reference};
    ht_timing timing;
    HT_TRY(run_timing(gauge, contenders, 2, load, &timing));

    ht_pace *pace = &gauge->paces[engine->traits.one_load ? HT_LOAD_RANKING : load];
    double latest = log(timing.sides[1].speed.qps), now_s = engine->now_s(engine);
    if (pace->count++ == 0) {
        pace->first = latest;
        pace->first_margin = gauge->bound.z * timing.ratio_se;
        pace->first_s = now_s;
    }
    pace->sum += latest;
    pace->squares += latest * latest;

    double level = pace->first, margin = pace->first_margin;
    if (!gauge->comparing) {
        level = pace->sum / pace->count;
        margin =
            gauge->bound.z * hypot(timing.ratio_se, pace_se(pace, now_s, timing.sides[1].qps_se));
    }
    ht_reading *reading = ht_gauge_reading(gauge, subject, ef);
    record_speed(gauge, reading, load, &timing.sides[0], timing.ratio * exp(level),
                 exp(latest - level), margin);
    if (load == HT_LOAD_RANKING || engine->traits.one_load)
        reading->point.ranking_qps = timing.ratio * exp(pace->first);
    return HT_OK;
}

ht_code ht_gauge_speed(ht_gauge *gauge, ht_subject *subject, int ef, ht_load load) {
    const ht_point *known = &ht_gauge_reading(gauge, subject, ef)->point;
    if (!isnan(load == HT_LOAD_RANKING ? known->ranking_qps : known->qps))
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

ht_code ht_gauge_judge_recall(ht_gauge *gauge, ht_subject *subject, int ef, ht_verdict *out) {
    if (gauge->target->min_recall > 0)
        HT_TRY(ht_gauge_recall(gauge, subject, ef));
    *out = ht_judge_recall(gauge->target->min_recall,
                           ht_gauge_reading(gauge, subject, ef)->point.recall_lower);
    return HT_OK;
}

ht_code ht_gauge_judge_speed(ht_gauge *gauge, ht_subject *subject, int ef, ht_verdict *out) {
    if (ht_target_limits_speed(gauge->target))
        HT_TRY(ht_gauge_speed(gauge, subject, ef, HT_LOAD_SERVING));
    *out = ht_judge_speed(gauge->target, ht_gauge_reading(gauge, subject, ef)->cautious);
    return HT_OK;
}

ht_code ht_gauge_judge_boundary(ht_gauge *gauge, ht_subject *subject, int ef, ht_verdict *out) {
    return gauge->target->maximize == HT_MAXIMIZE_QPS
               ? ht_gauge_judge_recall(gauge, subject, ef, out)
               : ht_gauge_judge_speed(gauge, subject, ef, out);
}

ht_code ht_gauge_judge(ht_gauge *gauge, ht_subject *subject, int ef, ht_verdict *out) {
    ht_verdict recall, speed;
    HT_TRY(ht_gauge_judge_speed(gauge, subject, ef, &speed));
    HT_TRY(ht_gauge_recall(gauge, subject, ef));
    HT_TRY(ht_gauge_judge_recall(gauge, subject, ef, &recall));
    /* When no ef passes the boundary's own limits, those are the cause. */
    ht_verdict boundary = gauge->target->maximize == HT_MAXIMIZE_QPS ? recall : speed;
    *out = boundary.broken ? boundary : ht_verdict_worse(recall, speed);
    return HT_OK;
}

ht_code ht_gauge_find_boundary(ht_gauge *gauge, ht_subject *subject, ht_range range, int *ef) {
    bool by_recall = gauge->target->maximize == HT_MAXIMIZE_QPS;
    bool timed = !by_recall && !gauge->engine->traits.steady_clock;
    ht_seek seek = ht_seek_start(range, *ef, timed ? TIMED_EF_TOLERANCE : RECALL_EF_TOLERANCE);
    while (seek.next) {
        ht_verdict verdict;
        HT_TRY(ht_gauge_judge_boundary(gauge, subject, seek.next, &verdict));
        ht_seek_tell(&seek, seek.next, by_recall ? verdict.slack : -verdict.slack,
                     by_recall == !verdict.broken);
    }
    *ef = by_recall ? HT_MIN(seek.above.ef, range.hi) : HT_MAX(seek.below.ef, range.lo);
    return HT_OK;
}
