#include "testbed/baseline.h"

#include <math.h>

#include "engine/milvus_engine.h"

/* Fewer misses than these give a ratio that is mostly noise. */
#define LEAST_MISSES 40
#define BUDGET_SHARE 0.5 /* of what is left, for the build */
/* A timing ends at this standard error, or after this many times the option timing. */
#define PAIR_PRECISION 0.015
#define OVERHEAD_PRECISION 0.03
#define LONGEST_TIMING 4

/* On a busy machine that may leave a gain in doubt, and then it is timed this many times longer. */
#define BEARABLE_SE 0.03
#define SECOND_LOOK 4

/* AUTOINDEX is built as AUTOINDEX, unless that may mean something else by now, or on another
 * server. */
static ht_code build_todays(const ht_run *run, const ht_source *source, const ht_trials *trials,
                            ht_prebuilt *out, ht_error *err) {
    if (source->index.graph.efc > HT_MAX_EF)
        return ht_fail(err, HT_EREFUSED, NULL, "its efConstruction is too large");
    ht_engine *engine = trials->engine;
    double started_s = engine->now_s(engine);
    double deadline_s = started_s + BUDGET_SHARE * (run->search->budget_s - started_s);
    const ht_index_spec *today = &source->index;
    bool outdated = today->kind->code == HT_CODE_RAW &&
                    ht_milvus_is_at_least(source->target.ref.milvus, 206, 10);
    bool as_trial = ht_index_has_graph(today) &&
                    (trials->servers->trial_uri || !today->kind->automatic || outdated);
    ht_code code =
        as_trial ? engine->build(engine, today->graph, deadline_s, &out->index, &out->build, err)
                 : ht_milvus_engine_build(engine, &(ht_trial_kind){*today, source->target.refine_k},
                                          deadline_s, &out->index, &out->build, err);
    out->params = as_trial ? today->graph : (ht_graph_params){0};
    out->building_s = engine->now_s(engine) - started_s;
    return code;
}

static ht_code build(ht_run *run, const ht_source *source, const ht_trials *trials,
                     ht_baseline *baseline, ht_error *err) {
    if (baseline->built.index || baseline->abandoned)
        return HT_OK;
    ht_run_step(run, 0, "Building today's %s index on the copy, to compare with",
                source->index.type);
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

static double misses_in(double missed, ht_span span, size_t depth) {
    return missed * (double)span.count * (double)depth;
}

/* Where the two are compared: at the target's ef, or lower until enough misses show. */
static const ht_point *choose_anchor(const ht_audit *audit) {
    const ht_assessment *found = &audit->found;
    for (size_t i = found->curve_count; i-- > 0;) {
        const ht_point *point = &found->curve[i];
        if (point->ef <= found->chosen.ef && misses_in(1 - point->recall, audit->query_set.search,
                                                       audit->query_set.k) >= LEAST_MISSES)
            return point;
    }
    return NULL;
}

/* Of a query's k neighbours a segment holds only a few if rows are spread at random, and all if
 * segments follow topics. So this looks for the depth, how many of the sample's own nearest
 * count, at which the baseline misses as much as the index in service; a factor makes up the rest.
 */
static ht_code match_recall(ht_run *run, const ht_audit *audit, const ht_trials *trials,
                            const ht_index *index, const ht_point *anchor, ht_calibration *out,
                            ht_error *err) {
    ht_query_set as_audited = trials->query_set; /* borrows all that it points to */
    as_audited.search = ht_queries_for_live(&audit->queries);
    as_audited.correction = audit->queries.live_correction;
    ht_prober prober =
        ht_milvus_prober((const ht_milvus_target *)index, &as_audited, ht_run_serving(run));
    prober.scaling = &trials->scaling;
    for (size_t depth = as_audited.k; depth > 0; depth = depth * 3 / 5) {
        ht_probe probe;
        as_audited.depth = depth;
        run->probes++;
        HT_TRY(ht_prober_run(&prober, index, &(ht_probe_request){.ef = anchor->ef}, &probe, err));
        if (misses_in(1 - probe.recall, as_audited.search, depth) < LEAST_MISSES)
            break;
        double factor = (1 - anchor->recall) / (1 - probe.recall);
        if (!trials->sampled) /* a whole copy that misses more than its source is only unlucky */
            factor = fmax(factor, 1);
        if (out->miss_factor == 0 || fabs(log(factor)) < fabs(log(out->miss_factor)))
            *out = (ht_calibration){depth, factor, audit->query_set.truth_margin};
        if (factor >= 1)
            break;
    }
    return HT_OK;
}

static ht_code measure_overhead(ht_run *run, ht_audit *audit, const ht_trials *trials,
                                ht_baseline *baseline, int ef, ht_error *err) {
    ht_interleaved timing = {0};
    ht_code code =
        ht_interleave((ht_arm){trials->engine, baseline->built.index, ef}, ht_audit_arm(audit, ef),
                      LONGEST_TIMING * run->search->timing_s, OVERHEAD_PRECISION, &timing, err);
    run->probes += timing.probes;
    HT_TRY(code);
    /* The audit timed many more requests, and so knows production's tail better. */
    const ht_probe *copy = &timing.first, *live = &timing.second;
    const ht_point *audited = &audit->found.chosen;
    double median = fmax(0, live->p50_ms - copy->p50_ms);
    baseline->overhead =
        (ht_overhead){.ratio = timing.ratio,
                      .added = {[HT_TIME_QUERY] = fmax(0, 1 - 1 / timing.ratio) / live->qps,
                                [HT_TIME_P50] = median,
                                [HT_TIME_P95] = fmax(median, audited->p95_ms - copy->p95_ms),
                                [HT_TIME_P99] = fmax(median, audited->p99_ms - copy->p99_ms)},
                      .may_scale = trials->sampled || trials->servers->trial_uri};
    baseline->overhead_se = timing.ratio_se;
    return HT_OK;
}

ht_code ht_baseline_prepare(ht_run *run, ht_audit *audit, const ht_trials *trials, bool timed,
                            ht_baseline *baseline, ht_error *err) {
    const ht_source *source = &audit->source;
    bool graph = ht_index_has_graph(&source->index);
    if (graph || timed)
        HT_TRY(build(run, source, trials, baseline, err));
    ht_index *index = baseline->built.index;
    bool comparable = graph && !audit->found.ef_has_no_effect && !ht_audit_awaits_index(audit);
    const ht_point *anchor =
        index && comparable && ht_trials_may_mislead(trials) ? choose_anchor(audit) : NULL;
    if (anchor)
        HT_TRY(match_recall(run, audit, trials, index, anchor, &baseline->calibration, err));
    if (trials->sampled && baseline->calibration.miss_factor == 0)
        ht_notice(&run->notices, "uncalibrated",
                  "The index in service misses too little, or is not HNSW, so the sample's recall "
                  "could not be calibrated to it. The ef is likely larger than needed: audit again "
                  "after rebuilding.");
    if (index && timed)
        HT_TRY(measure_overhead(run, audit, trials, baseline, audit->found.chosen.ef, err));
    if (!graph) { /* it would make a poor reference for timing graphs, and is quick to build again
                   */
        trials->engine->drop(trials->engine, index);
        baseline->built.index = NULL;
    }
    return HT_OK;
}

ht_code ht_baseline_gain(ht_run *run, const ht_trials *trials, const ht_baseline *baseline,
                         ht_arm candidate, ht_gain *gain, ht_error *err) {
    ht_arm today = {trials->engine, baseline->built.index, baseline->ef};
    double seconds = LONGEST_TIMING * run->search->timing_s;
    ht_interleaved pair = {0};
    ht_code code = ht_interleave(candidate, today, seconds, PAIR_PRECISION, &pair, err);
    run->probes += pair.probes;
    double left_s = run->search->budget_s - trials->engine->now_s(trials->engine);
    if (code == HT_OK && pair.ratio_se > BEARABLE_SE && left_s > SECOND_LOOK * seconds) {
        code = ht_interleave(candidate, today, SECOND_LOOK * seconds, PAIR_PRECISION, &pair, err);
        run->probes += pair.probes;
    }
    if (code == HT_OK)
        *gain = ht_gain_in_speed(&pair, baseline->overhead.ratio, baseline->overhead_se);
    return code;
}

ht_code ht_baseline_compare(ht_run *run, ht_audit *audit, const ht_trials *trials,
                            ht_baseline *baseline, const ht_search_result *search, ht_gain *gain,
                            ht_error *err) {
    HT_TRY(build(run, &audit->source, trials, baseline, err));
    ht_index *index = baseline->built.index;
    if (!index)
        return HT_OK;
    ht_run_step(run, 0.98, "Comparing with today's index");
    const ht_point *best = &search->answer.point;
    const ht_point *today = search->baseline_feasible ? &search->baseline : &audit->found.chosen;
    baseline->ef = today->ef;
    HT_TRY(measure_overhead(run, audit, trials, baseline, today->ef, err));
    if (!search->baseline_feasible && !audit->found.reachable)
        return HT_OK;
    if (search->index == index) { /* one and the same build */
        *gain = (ht_gain){0};
        return HT_OK;
    }
    if (run->target->maximize == HT_MAXIMIZE_RECALL) {
        *gain = ht_gain_in_recall(best, today);
        return HT_OK;
    }
    return ht_baseline_gain(run, trials, baseline,
                            (ht_arm){trials->engine, search->index, best->ef}, gain, err);
}
