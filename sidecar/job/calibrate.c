#include "job/calibrate.h"

#include <math.h>

#include "common/memory.h"

#define MAX_FACTOR 4.0
/* Fewer misses than these give a ratio that is mostly noise. */
#define LEAST_MISSES 40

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

ht_code ht_calibrate_displaced(ht_run *run, ht_audit *audit, ht_trials *trials, ht_index *index,
                               int ef, ht_error *err) {
    ht_span held = {0, audit->queries.held_out}, displaced = ht_queries_for_live(&audit->queries);
    if (trials->stand_in || held.count < HT_ENOUGH_HELD_OUT || audit->found.ef_has_no_effect)
        return HT_OK;
    double held_missed, displaced_missed;
    HT_TRY(measure_misses(run, trials, index, held, ef, &held_missed, err));
    HT_TRY(measure_misses(run, trials, index, displaced, ef, &displaced_missed, err));
    if (misses_in(held_missed, held, trials->exam.k) < LEAST_MISSES ||
        misses_in(displaced_missed, displaced, trials->exam.k) < LEAST_MISSES)
        return HT_OK;
    double factor = HT_CLAMP(held_missed / displaced_missed, 1 / MAX_FACTOR, MAX_FACTOR);
    /* The factor differs somewhat between indexes, so err towards a larger ef. */
    return ht_audit_correct(run, audit, factor < 1 ? sqrt(factor) : 1.1 * factor, err);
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
 * count, at which the twin misses as much as the index in service; a factor makes up the rest. */
static ht_code match_recall(ht_run *run, const ht_audit *audit, ht_trials *trials, ht_index *twin,
                            const ht_point *anchor, ht_error *err) {
    ht_exam *exam = &trials->exam;
    ht_span span = ht_queries_for_live(&audit->queries);
    double live_missed = 1 - anchor->recall, best_factor = 0;
    size_t best_depth = exam->k;
    for (size_t depth = exam->k; depth > 0; depth = depth * 3 / 5) {
        double missed;
        exam->depth = depth;
        HT_TRY(measure_misses(run, trials, twin, span, anchor->ef, &missed, err));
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
    exam->depth = best_depth;
    trials->scaling.miss_factor = best_factor;
    return HT_OK;
}

static ht_code match_speed(ht_run *run, ht_audit *audit, ht_trials *trials, ht_index *twin,
                           ht_error *err) {
    int ef = audit->found.chosen.ef;
    ht_duel duel = {0};
    ht_code code =
        ht_duel_run((ht_contender){trials->engine, twin, ef}, ht_audit_contender(audit, ef),
                    HT_LOAD_SERVING, run->options->timing_s, &duel, err);
    run->probes += duel.probes;
    if (code == HT_OK)
        trials->scaling.time_factor = duel.ratio;
    return code;
}

ht_code ht_calibrate_to_service(ht_run *run, ht_audit *audit, ht_trials *trials, ht_error *err) {
    ht_params today = audit->source.params;
    ht_engine *engine = trials->engine;
    const ht_point *anchor = ht_trials_may_mislead(trials) ? choose_anchor(audit) : NULL;
    ht_code code = HT_OK;
    if (today.m > 0 && today.efc <= HT_MAX_EF && !audit->found.ef_has_no_effect) {
        ht_run_step(run, 0, "Calibrating with today's M=%d efConstruction=%d", today.m, today.efc);
        ht_index *twin = NULL;
        ht_build build;
        HT_TRY(engine->build(engine, today, run->options->budget_s, &twin, &build, err));
        run->builds++;
        if (anchor)
            code = match_recall(run, audit, trials, twin, anchor, err);
        if (code == HT_OK)
            code = match_speed(run, audit, trials, twin, err);
        engine->drop(engine, twin);
    }
    if (trials->scaling.miss_factor >
        0) /* trials inherit the error of the recall that they match */
        engine->traits.truth_margin = audit->exam.truth_margin;
    if (trials->scaling.miss_factor > 0)
        engine->traits.miss_factor = 1; /* the calibration covers the size of the segments too */
    else if (code == HT_OK && trials->stand_in)
        ht_notice(&run->notices, "uncalibrated",
                  "The index in service misses too little, or is not HNSW, so the stand-in's "
                  "recall could not be calibrated to it. The ef is likely larger than needed: "
                  "audit again after rebuilding.");
    return code;
}
