#include "job/advice.h"

#include <math.h>
#include <string.h>

#include "search/gauge.h"

/* Recall that differs by less is not worth a change, however few the misses. */
#define LEAST_RECALL_GAIN 0.002

/* How much the speeds of two builds of the same parameters differ at the same recall, each with its
 * ef found on one set of queries. */
#define BUILD_SE 0.025

/* With today's time on the copy as 1, the candidate's is q and production adds r - 1 to both. */
ht_gain ht_gain_in_speed(const ht_duel *pair, double overhead_ratio, double overhead_se) {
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
    /* Where today's parameters would do, only an undisturbed lack of recall is the build's fault.
     */
    bool explained = candidate->today_disturbed || !strstr(today->broken, "recall");
    return candidate->same_parameters || (candidate->today_meets_on_copy && explained)
               ? HT_ACTION_NONE
               : HT_ACTION_REBUILD;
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
