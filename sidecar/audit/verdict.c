#include "audit/verdict.h"

#include <math.h>
#include <string.h>

#include "search/evaluator.h"

/* Recall that differs by less is not worth a change, however few the misses. */
#define LEAST_RECALL_GAIN 0.002

/* How much the speeds of two builds of the same parameters differ at the same recall, each with its
 * ef found on one set of queries. */
#define BUILD_SE 0.025

/* With today's time on the copy as 1, the candidate's is q and production adds r - 1 to both. */
ht_gain ht_gain_in_speed(const ht_interleaved *pair, double overhead_ratio, double overhead_se) {
    double q = 1 / pair->ratio, r = fmax(overhead_ratio, 1), speedup = r / (r - 1 + q);
    double se =
        hypot(hypot(pair->ratio_se, BUILD_SE) * q / (r - 1 + q), overhead_se * (1 - speedup));
    return (ht_gain){speedup - 1, speedup * exp(-2 * se) - 1, speedup * exp(2 * se) - 1};
}

ht_gain ht_gain_in_recall(const ht_point *candidate, const ht_point *today) {
    if (today->recall >= 1)
        return (ht_gain){0};
    double gained = candidate->recall - today->recall, missed = 1 - today->recall;
    double noise = fmax(LEAST_RECALL_GAIN, hypot(candidate->recall - candidate->recall_lower,
                                                 today->recall - today->recall_lower));
    return (ht_gain){gained / missed, (gained - noise) / missed,
                     fmin(1, (gained + noise) / missed)};
}

/* Other queries would move the boundary by about this share of its ef. */
static double ef_noise(const ht_point *boundary) {
    double margin = boundary->recall - boundary->recall_lower;
    return margin > 0 ? margin / (1 - boundary->recall_lower) / HT_RECALL_SLOPE : 0;
}

bool ht_ef_is_clearly_better(const ht_target *target, const ht_point *from, const ht_point *to,
                             double min_gain) {
    if (target->maximize == HT_MAXIMIZE_QPS)
        return from->ef > to->ef * (1 + min_gain) * (1 + ef_noise(to));
    ht_gain gain = ht_gain_in_recall(to, from);
    return gain.low > 0 && gain.share > min_gain;
}

ht_action ht_advise_on_ef(const ht_target *target, const ht_assessment *today, double min_gain) {
    const ht_point *given = &today->given, *chosen = &today->chosen;
    if (today->other_params)
        return HT_ACTION_SET_EF;
    if (given->ef == chosen->ef || today->ef_has_no_effect)
        return HT_ACTION_KEEP;
    return !today->given_meets || ht_ef_is_clearly_better(target, given, chosen, min_gain)
               ? HT_ACTION_SET_EF
               : HT_ACTION_KEEP;
}

ht_action ht_advise(const ht_target *target, const ht_assessment *today,
                    const ht_candidate *candidate, double min_gain) {
    if (!candidate->today_fits || (!candidate->same_parameters && candidate->gain.low > min_gain))
        return HT_ACTION_REBUILD;
    if (today->reachable)
        return ht_advise_on_ef(target, today, min_gain);
    /* If today's parameters do on the copy, a rebuild can only mend a graph that lacks recall. */
    bool explained = candidate->today_disturbed || !strstr(today->broken, "recall");
    return candidate->same_parameters || (candidate->today_meets_on_copy && explained)
               ? HT_ACTION_NONE
               : HT_ACTION_REBUILD;
}

/* Speeds that were judged against a limit stay as they were judged. The others follow from today's,
 * so that figures shown side by side are of one moment. */
static ht_point in_production(const ht_target *target, const ht_assessment *today, ht_point point,
                              const ht_overhead *overhead, ht_gain gain) {
    if (ht_target_limits_speed(target))
        return point;
    if (isnan(gain.share) || !today->reachable) {
        ht_point_convert(&point, overhead, ht_overhead_add);
        return point;
    }
    const ht_point *served = &today->chosen;
    double speedup = 1 + gain.share, saved_ms = served->p50_ms * (1 - 1 / speedup);
    point.qps = served->qps * speedup;
    point.qps_se = hypot(served->qps_se, log((1 + gain.high) / speedup) / 2);
    point.p50_ms = served->p50_ms - saved_ms;
    point.p95_ms = served->p95_ms - saved_ms;
    point.p99_ms = served->p99_ms - saved_ms;
    return point;
}

ht_verdict ht_verdict_of_tuning(const ht_target *target, double min_gain, const ht_today *today,
                                const ht_search_result *search, const ht_overhead *overhead,
                                ht_gain gain) {
    bool built = search->answer.params.m > 0;
    ht_verdict verdict = {.action = search->feasible ? HT_ACTION_REBUILD : HT_ACTION_NONE,
                          .answer = built ? HT_ANSWER_TRIAL : HT_ANSWER_NONE,
                          .point = search->answer.point};
    if (!today)
        return verdict;
    double saving = today->size_saving;
    ht_candidate candidate = {
        .gain = target->minimize_size ? (ht_gain){saving, saving, saving} : gain,
        .same_parameters =
            built && !today->other_kind && ht_graph_equal(search->answer.params, today->graph),
        .today_fits = target->max_index_bytes == 0 || today->index_bytes <= target->max_index_bytes,
        .today_meets_on_copy = search->baseline_feasible,
        .today_disturbed = today->disturbed};
    /* How long it took to build is not known, so it cannot answer for a limit on that. */
    bool today_serves = candidate.today_fits && today->found->reachable && target->max_build_s == 0;
    if (search->feasible || today_serves)
        verdict.action = ht_advise(target, today->found, &candidate, min_gain);
    verdict.no_rebuild_helps = search->feasible && verdict.action == HT_ACTION_NONE;
    if (!built || verdict.no_rebuild_helps || (!search->feasible && today_serves))
        verdict.answer = HT_ANSWER_TODAY;
    else if (candidate.same_parameters && search->feasible && today->found->reachable &&
             verdict.point.ef < today->least_ef)
        verdict.point = today->found->chosen;
    else
        verdict.point = in_production(target, today->found, verdict.point, overhead, gain);
    return verdict;
}

static bool at_most(double value, double limit) {
    return limit <= 0 || value <= limit;
}

bool ht_point_meets(const ht_target *target, const ht_point *point) {
    return point->recall >= target->min_recall && point->qps >= target->min_qps &&
           (target->min_hard_recall <= 0 || point->hard_recall >= target->min_hard_recall) &&
           at_most(point->p95_ms, target->max_p95_ms) && at_most(point->p99_ms, target->max_p99_ms);
}

const char *ht_action_name(ht_action action) {
    static const char *const names[] = {"keep", "set-ef", "rebuild", NULL};
    return names[action];
}

static bool is_clearly_better(const ht_target *target, const ht_assessment *found, ht_change change,
                              double min_gain) {
    return (target->maximize == HT_MAXIMIZE_RECALL || change != HT_NOTHING_CHANGED) &&
           ht_ef_is_clearly_better(target, &found->incumbent, &found->chosen, min_gain);
}

/* The floors on recall and the limits on speed, by the measured means. */
static bool meets_on_average(const ht_target *target, ht_point point) {
    if (isnan(point.qps)) /* it is timed only under a limit on speed */
        point.qps = 0;
    return ht_point_meets(target, &point);
}

ht_ef_to_send ht_ef_hysteresis(const ht_target *target, const ht_assessment *found,
                               ht_change change, double min_gain) {
    const ht_point *incumbent = &found->incumbent, *best = &found->chosen;
    /* The margin was there when it was chosen; asking for it again would only chase the noise. */
    bool still_good =
        incumbent->ef && (found->incumbent_meets ||
                          (change == HT_NOTHING_CHANGED && meets_on_average(target, *incumbent)));
    if (found->reachable) {
        bool keep = still_good && change != HT_INDEX_CHANGED &&
                    !is_clearly_better(target, found, change, min_gain);
        return (ht_ef_to_send){keep ? *incumbent : *best, true};
    }
    /* No recall is given up for a speed that cannot be had anyway. */
    bool raise = incumbent->ef && !still_good && target->maximize == HT_MAXIMIZE_QPS &&
                 best->ef > incumbent->ef;
    return (ht_ef_to_send){raise ? *best : *incumbent, still_good};
}
