#include "job/baseline.h"

#include <math.h>
#include <string.h>

#include "engine/milvus_engine.h"

/* Fewer misses than these give a ratio that is mostly noise. */
#define LEAST_MISSES 40
#define BUDGET_SHARE 0.5 /* of what is left, for the build */
/* A timing ends at this standard error, or after this many times the option timing. */
#define PAIR_PRECISION 0.015
#define OVERHEAD_PRECISION 0.03
#define LONGEST_TIMING 4

static bool is_as_trials_are(const ht_source *source, const ht_trials *trials) {
    return strcmp(source->index_type, ht_milvus_pairs_get(&trials->params, "index_type")) == 0;
}

/* The server's own description is sent back, so that AUTOINDEX and defaults are built as they are
 * in service. Another server may have other defaults. */
static ht_code build_todays(const ht_run *run, const ht_source *source, ht_trials *trials,
                            ht_prebuilt *out, ht_error *err) {
    if (source->params.efc > HT_MAX_EF)
        return ht_fail(err, HT_EREFUSED, NULL, "its efConstruction is too large");
    ht_engine *engine = trials->engine;
    double started_s = engine->now_s(engine);
    double deadline_s = started_s + BUDGET_SHARE * (run->options->budget_s - started_s);
    bool as_trial =
        source->params.m &&
        (run->options->trial_uri || (is_as_trials_are(source, trials) && !source->params_assumed));
    ht_code code =
        as_trial ? engine->build(engine, source->params, deadline_s, &out->index, &out->build, err)
                 : ht_milvus_engine_build(engine, source->params, &source->index.params, deadline_s,
                                          &out->index, &out->build, err);
    out->params = as_trial ? source->params : (ht_params){0};
    out->building_s = engine->now_s(engine) - started_s;
    return code;
}

static ht_code build(ht_run *run, const ht_source *source, ht_trials *trials, ht_baseline *baseline,
                     ht_error *err) {
    if (baseline->built.index || baseline->abandoned)
        return HT_OK;
    ht_run_step(run, 0, "Building today's %s index on the copy, to compare with",
                source->index_type);
    ht_code code = build_todays(run, source, trials, &baseline->built, err);
    run->builds += baseline->built.index != NULL;
    if (code != HT_EBUDGET && code != HT_EREFUSED)
        return code;
    baseline->abandoned = true;
    ht_notice(&run->notices, "no-baseline",
              "Today's index could not be built on the copy (%s). So no gain was measured, and the "
              "trials' speeds are the copy's, which production may not reach.",
              code == HT_EBUDGET ? "half of the budget was too short" : err->message);
    return HT_OK;
}

/* The share of neighbours that a trial index misses for the queries of `span`. */
static ht_code measure_misses(ht_run *run, ht_trials *trials, ht_index *index, ht_span span, int ef,
                              double *missed, ht_error *err) {
    ht_span search = trials->exam.search;
    trials->exam.search = span;
    ht_probe probe = {0};
    ht_code code =
        trials->engine->probe(trials->engine, index, &(ht_probe_request){.ef = ef}, &probe, err);
    trials->exam.search = search;
    run->probes++;
    *missed = 1 - probe.recall;
    return code;
}

static double misses_in(double missed, ht_span span, size_t depth) {
    return missed * (double)span.count * (double)depth;
}

/* Where the two are compared: at the target's ef, or lower until enough misses show. */
static const ht_point *choose_anchor(const ht_audit *audit) {
    const ht_assessment *found = &audit->found;
    for (size_t i = found->curve_count; i-- > 0;) {
        const ht_point *point = &found->curve[i];
        if (point->ef <= found->chosen.ef &&
            misses_in(1 - point->recall, audit->exam.search, audit->exam.k) >= LEAST_MISSES)
            return point;
    }
    return NULL;
}

/* Of a query's k neighbours a segment holds only a few if rows are spread at random, and all if
 * segments follow topics. So this looks for the depth, how many of the stand-in's own nearest
 * count, at which the baseline misses as much as the index in service; a factor makes up the rest.
 */
static ht_code match_recall(ht_run *run, const ht_audit *audit, ht_trials *trials, ht_index *index,
                            const ht_point *anchor, ht_error *err) {
    ht_exam *exam = &trials->exam;
    ht_span span = ht_queries_for_live(&audit->queries);
    double live_missed = 1 - anchor->recall, best_factor = 0;
    size_t best_depth = exam->k;
    exam->correction = audit->queries.live_correction;
    for (size_t depth = exam->k; depth > 0; depth = depth * 3 / 5) {
        double missed;
        exam->depth = depth;
        HT_TRY(measure_misses(run, trials, index, span, anchor->ef, &missed, err));
        if (misses_in(missed, span, depth) < LEAST_MISSES)
            break;
        double factor = live_missed / missed;
        if (!trials->stand_in) /* a whole copy that misses more than its source is only unlucky */
            factor = fmax(factor, 1);
        if (best_factor == 0 || fabs(log(factor)) < fabs(log(best_factor))) {
            best_factor = factor;
            best_depth = depth;
        }
        if (factor >= 1)
            break;
    }
    exam->correction = audit->queries.trial_correction;
    exam->depth = best_depth;
    trials->scaling.miss_factor = best_factor;
    if (best_factor > 0) { /* this covers the size of the segments too, and inherits an error */
        trials->engine->traits.miss_factor = 1;
        trials->engine->traits.truth_margin = audit->exam.truth_margin;
    }
    return HT_OK;
}

/* Gives the standard error of the logarithm of the overhead's ratio. */
static ht_code measure_overhead(ht_run *run, ht_audit *audit, const ht_trials *trials,
                                ht_baseline *baseline, int ef, double *se, ht_error *err) {
    ht_duel duel = {0};
    ht_code code = ht_duel_run(
        (ht_contender){trials->engine, baseline->built.index, ef}, ht_audit_contender(audit, ef),
        LONGEST_TIMING * run->options->timing_s, OVERHEAD_PRECISION, &duel, err);
    run->probes += duel.probes;
    HT_TRY(code);
    /* The audit timed many more requests, and so knows production's tail better. */
    const ht_probe *copy = &duel.first, *live = &duel.second;
    const ht_point *audited = &audit->found.chosen;
    double median = fmax(0, live->p50_ms - copy->p50_ms);
    baseline->overhead =
        (ht_overhead){.ratio = duel.ratio,
                      .added = {[HT_TIME_QUERY] = fmax(0, 1 - 1 / duel.ratio) / live->qps,
                                [HT_TIME_P50] = median,
                                [HT_TIME_P95] = fmax(median, audited->p95_ms - copy->p95_ms),
                                [HT_TIME_P99] = fmax(median, audited->p99_ms - copy->p99_ms)},
                      .may_scale = trials->stand_in || run->options->trial_uri};
    *se = duel.ratio_se;
    return HT_OK;
}

ht_code ht_baseline_prepare(ht_run *run, ht_audit *audit, ht_trials *trials, bool timed,
                            ht_baseline *baseline, ht_error *err) {
    const ht_source *source = &audit->source;
    bool graph = source->params.m > 0;
    if (graph || timed)
        HT_TRY(build(run, source, trials, baseline, err));
    ht_index *index = baseline->built.index;
    bool comparable = graph && !audit->found.ef_has_no_effect && !ht_audit_awaits_index(audit);
    const ht_point *anchor =
        index && comparable && ht_trials_may_mislead(trials) ? choose_anchor(audit) : NULL;
    if (anchor)
        HT_TRY(match_recall(run, audit, trials, index, anchor, err));
    if (trials->stand_in && trials->scaling.miss_factor == 0)
        ht_notice(
            &run->notices, "uncalibrated",
            "The index in service misses too little, or is not HNSW, so the stand-in's recall "
            "could not be calibrated to it. The ef is likely larger than needed: audit again "
            "after rebuilding.");
    double se;
    if (index && timed)
        HT_TRY(measure_overhead(run, audit, trials, baseline, audit->found.chosen.ef, &se, err));
    if (!graph) { /* it would make a poor reference for timing graphs, and is quick to build again
                   */
        trials->engine->drop(trials->engine, index);
        baseline->built.index = NULL;
    }
    return HT_OK;
}

ht_code ht_baseline_compare(ht_run *run, ht_audit *audit, ht_trials *trials, ht_baseline *baseline,
                            const ht_search_result *search, ht_gain *gain, ht_error *err) {
    HT_TRY(build(run, &audit->source, trials, baseline, err));
    ht_index *index = baseline->built.index;
    if (!index)
        return HT_OK;
    ht_run_step(run, 0.98, "Comparing with today's index");
    const ht_point *best = &search->answer.point;
    const ht_point *today = search->baseline_feasible ? &search->baseline : &audit->found.chosen;
    double overhead_se;
    HT_TRY(measure_overhead(run, audit, trials, baseline, today->ef, &overhead_se, err));
    if (!search->baseline_feasible && !audit->found.reachable)
        return HT_OK;
    if (search->index == index) { /* one and the same build */
        *gain = (ht_gain){0};
        return HT_OK;
    }
    if (run->options->target.maximize == HT_MAXIMIZE_RECALL) {
        *gain = ht_gain_in_recall(best, today);
        return HT_OK;
    }
    ht_duel pair = {0};
    ht_code code = ht_duel_run((ht_contender){trials->engine, search->index, best->ef},
                               (ht_contender){trials->engine, index, today->ef},
                               LONGEST_TIMING * run->options->timing_s, PAIR_PRECISION, &pair, err);
    run->probes += pair.probes;
    if (code == HT_OK)
        *gain = ht_gain_in_speed(&pair, baseline->overhead.ratio, overhead_se);
    return code;
}
