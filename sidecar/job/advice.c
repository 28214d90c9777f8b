#include "job/advice.h"

#include <math.h>

/* Recall that differs by less is not worth a change, however few the misses. */
#define LEAST_RECALL_GAIN 0.002

ht_gain ht_gain_in_speed(const ht_duel *duel) {
    return (ht_gain){duel->ratio - 1, log(duel->ratio) > 2 * duel->ratio_se};
}

ht_gain ht_gain_in_recall(const ht_point *candidate, const ht_point *today) {
    double gained = candidate->recall - today->recall;
    double noise =
        hypot(candidate->recall - candidate->recall_lower, today->recall - today->recall_lower);
    return (ht_gain){today->recall < 1 ? gained / (1 - today->recall) : 0,
                     gained > fmax(noise, LEAST_RECALL_GAIN)};
}

static bool is_worth_it(ht_gain gain, double min_gain) {
    return gain.clear && gain.share > min_gain;
}

ht_action ht_advise_on_ef(const ht_target *target, const ht_assessment *today, double min_gain) {
    const ht_point *given = &today->given, *chosen = &today->chosen;
    if (given->ef == chosen->ef || today->ef_has_no_effect)
        return HT_ACTION_KEEP;
    if (!today->given_meets)
        return HT_ACTION_SET_EF;
    /* The two were timed in alternation; an ef that is barely smaller cannot be much faster. */
    ht_gain gain =
        target->maximize == HT_MAXIMIZE_RECALL
            ? ht_gain_in_recall(chosen, given)
            : (ht_gain){chosen->qps / given->qps - 1, given->ef > chosen->ef * (1 + min_gain)};
    return is_worth_it(gain, min_gain) ? HT_ACTION_SET_EF : HT_ACTION_KEEP;
}

ht_action ht_advise(const ht_target *target, const ht_assessment *today, bool today_fits,
                    ht_gain gain, double min_gain) {
    if (!today->reachable || !today_fits || is_worth_it(gain, min_gain))
        return HT_ACTION_REBUILD;
    return ht_advise_on_ef(target, today, min_gain);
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
    static const char *const names[] = {"keep", "set-ef", "rebuild"};
    return names[action];
}
