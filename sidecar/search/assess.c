#include "search/assess.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "search/hardness.h"
#include "search/root_finder.h"
#include "search/speed_boundary.h"

/* These values are choices; none is fitted to data. */
#define FIRST_EF 32
#define NEAR_BEST_RECALL 0.005
#define NEAR_BEST_EF_TOLERANCE 0.01
#define NO_EFFECT_SPAN 4 /* one recall at the least ef and at this many times it */
#define STEP_TIMING_SHARE 0.2
#define FINAL_TIMING_S 2

typedef struct {
    const ht_assess_plan *plan;
    ht_evaluator evaluator;
    ht_test_index tested;
} assessor;

static ht_point point_at(assessor *a, int ef) {
    return ht_evaluator_measurement(&a->evaluator, &a->tested, ef)->point;
}

static bool recalls_all_equal(const assessor *a) {
    double lowest = INFINITY, highest = -INFINITY;
    for (size_t i = 0; i < a->tested.count; i++) {
        lowest = fmin(lowest, a->tested.measurements[i].point.recall);
        highest = fmax(highest, a->tested.measurements[i].point.recall);
    }
    return highest - lowest < 1e-12;
}

/* Whether ef changes recall. The first two steps of the search for the boundary nearly always show
 * that it does, and are needed anyway. */
static ht_code test_effect(assessor *a, int first_ef, bool *no_effect) {
    ht_range range = a->plan->ef_range;
    ht_root_finder finder = ht_root_finder_start(range, first_ef, 0);
    for (int step = 0; step < 2 && finder.next; step++) {
        ht_limit_check verdict;
        HT_TRY(ht_evaluator_judge_recall(&a->evaluator, &a->tested, finder.next, &verdict));
        ht_root_finder_tell(&finder, finder.next, verdict.slack, !verdict.broken);
    }
    int ends[] = {range.lo, NO_EFFECT_SPAN * range.lo};
    if (ends[1] > range.hi)
        return HT_OK;
    for (size_t i = 0; i < HT_COUNT(ends) && recalls_all_equal(a); i++)
        HT_TRY(ht_evaluator_recall(&a->evaluator, &a->tested, ends[i]));
    *no_effect = recalls_all_equal(a);
    return HT_OK;
}

/* The floor is out of reach, so an ef beyond the plateau would only cost time. */
static ht_code find_plateau(assessor *a, int *ef) {
    ht_range range = a->plan->ef_range;
    double best = 0;
    for (size_t i = 0; i < a->tested.count; i++) {
        const ht_point *point = &a->tested.measurements[i].point;
        if (point->ef >= range.lo && point->ef <= range.hi)
            best = fmax(best, point->recall);
    }
    double enough = best - NEAR_BEST_RECALL;
    ht_root_finder finder = ht_root_finder_start(range, range.hi, NEAR_BEST_EF_TOLERANCE);
    for (size_t known = 0; finder.next; known++) {
        if (known < a->tested.count && isnan(a->tested.measurements[known].point.recall))
            continue;
        int at = known < a->tested.count ? a->tested.measurements[known].point.ef : finder.next;
        HT_TRY(ht_evaluator_recall(&a->evaluator, &a->tested, at));
        ht_limit_check verdict = ht_judge_recall(enough, point_at(a, at).recall);
        ht_root_finder_tell(&finder, at, verdict.slack, !verdict.broken);
    }
    *ef = HT_MIN(finder.above.ef, range.hi);
    return HT_OK;
}

static ht_code choose(assessor *a, int *ef, bool *no_effect) {
    const ht_assess_plan *plan = a->plan;
    if (plan->ef)
        HT_TRY(ht_evaluator_recall(&a->evaluator, &a->tested, plan->ef));
    *ef = plan->ef ? plan->ef : HT_MAX(FIRST_EF, 2 * a->evaluator.engine->traits.k);
    HT_TRY(test_effect(a, *ef, no_effect));
    if (*no_effect) {
        *ef = plan->ef_range.lo;
        return HT_OK;
    }
    HT_TRY(ht_evaluator_find_boundary(&a->evaluator, &a->tested, plan->ef_range, ef));
    ht_limit_check verdict;
    HT_TRY(ht_evaluator_judge_recall(&a->evaluator, &a->tested, *ef, &verdict));
    return verdict.broken && *ef == plan->ef_range.hi ? find_plateau(a, ef) : HT_OK;
}

/* The chosen ef already includes a margin on QPS. Asking the last timing for that margin again
 * would fail half of all answers. Latency keeps its bound, which the short timings could not give.
 */
static void waive_margins(assessor *a) {
    for (size_t i = 0; i < a->tested.count; i++) {
        ht_measurement *measurement = &a->tested.measurements[i];
        measurement->cautious.qps = measurement->point.qps;
    }
}

/* Times *ef beside the given one, and lowers it if it was at the boundary and proves too slow. */
static ht_code time_chosen(assessor *a, int *ef) {
    const ht_assess_plan *plan = a->plan;
    for (int back_offs = 0;; back_offs++) {
        HT_TRY(ht_evaluator_pair(&a->evaluator, &a->tested, *ef, plan->ef ? plan->ef : *ef));
        if (plan->target.maximize == HT_MAXIMIZE_QPS)
            return HT_OK;
        waive_margins(a);
        ht_limit_check speed;
        HT_TRY(ht_evaluator_judge_speed(&a->evaluator, &a->tested, *ef, &speed));
        if (!speed.broken || *ef <= HT_MAX(plan->ef_range.lo, plan->least_ef) ||
            back_offs == HT_MAX_BACK_OFFS)
            return HT_OK;
        int lower =
            ht_speed_boundary_back_off(&a->evaluator, plan->ef_range, *ef, speed.slack, back_offs);
        *ef = HT_MAX(lower, plan->least_ef);
    }
}

static ht_code judge_at(assessor *a, int ef, ht_point *point, bool *meets) {
    if (ef == 0)
        return HT_OK;
    ht_limit_check verdict;
    HT_TRY(ht_evaluator_judge(&a->evaluator, &a->tested, ef, &verdict));
    *point = point_at(a, ef);
    *meets = !verdict.broken;
    return HT_OK;
}

static int within(ht_range range, int ef) {
    return ef >= range.lo && ef <= range.hi ? ef : 0;
}

static ht_code assess(assessor *a, ht_assessment *out) {
    const ht_assess_plan *plan = a->plan;
    int ef;
    double timing_s = plan->timing_s > 0 ? plan->timing_s : FINAL_TIMING_S;
    a->evaluator.timing_s = STEP_TIMING_SHARE * timing_s;
    if (plan->target.min_hard_recall > 0 || plan->hardness)
        HT_TRY(ht_hardness_grade(&a->evaluator, &a->tested, HT_QUERIES_SEARCH, plan->ef_range,
                                 plan->hardness, &out->hardness));
    HT_TRY(choose(a, &ef, &out->ef_has_no_effect));
    if (ef < plan->least_ef) {
        out->seemingly_enough_ef = out->ef_has_no_effect ? 0 : ef;
        ef = plan->least_ef;
    }
    a->evaluator.timing_s = timing_s;
    ht_evaluator_decide(&a->evaluator, plan->deadline_s > 0 ? plan->deadline_s : INFINITY);
    HT_TRY(time_chosen(a, &ef));

    ht_limit_check verdict;
    HT_TRY(ht_evaluator_judge(&a->evaluator, &a->tested, ef, &verdict));
    out->chosen = point_at(a, ef);
    out->broken = verdict.broken;
    out->reachable = !verdict.broken;
    HT_TRY(judge_at(a, plan->ef, &out->given, &out->given_meets));
    HT_TRY(judge_at(a, within(plan->ef_range, plan->incumbent_ef), &out->incumbent,
                    &out->incumbent_meets));
    return judge_at(a, within(plan->ef_range, plan->predicted_ef), &out->predicted,
                    &out->predicted_meets);
}

static int by_ef(const void *left, const void *right) {
    return ((const ht_point *)left)->ef - ((const ht_point *)right)->ef;
}

static void copy_curve(const ht_test_index *tested, ht_assessment *out) {
    for (size_t i = 0; i < tested->count && out->curve_count < HT_CURVE_POINTS; i++)
        if (!isnan(tested->measurements[i].point.recall))
            out->curve[out->curve_count++] = tested->measurements[i].point;
    qsort(out->curve, out->curve_count, sizeof out->curve[0], by_ef);
}

ht_code ht_assess(ht_engine *engine, ht_index *index, const ht_assess_plan *plan,
                  ht_assessment *out, ht_error *err) {
    *out = (ht_assessment){.given = ht_point_unmeasured(0), .chosen = ht_point_unmeasured(0)};
    HT_TRY(ht_target_check(&plan->target, err));
    HT_TRY(ht_range_check("ef-range", plan->ef_range, err));
    if (plan->ef < 0 || plan->ef > HT_MAX_EF)
        return ht_fail(err, HT_EINPUT, NULL, "ef %d is not within 1-%d", plan->ef, HT_MAX_EF);

    assessor a = {plan, ht_evaluator_make(engine, &plan->target, err), {.index = index}};
    /* This is the very index that will serve, so no allowance for another build applies. */
    a.evaluator.bound.miss_factor = 1;
    a.evaluator.bound.miss_spread = 0;
    ht_code code = assess(&a, out);
    copy_curve(&a.tested, out);
    out->probes = a.evaluator.probes;
    ht_test_index_free(&a.tested);
    return code;
}
