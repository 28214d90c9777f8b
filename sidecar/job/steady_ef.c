#include "job/steady_ef.h"

#include <math.h>

#include "job/advice.h"

static bool is_clearly_better(const ht_target *target, const ht_assessment *found, ht_change change,
                              double min_gain) {
    return (target->maximize == HT_MAXIMIZE_RECALL || change != HT_NOTHING_CHANGED) &&
           ht_ef_is_clearly_better(target, &found->held, &found->chosen, min_gain);
}

/* The floors on recall and the limits on speed, by the measured means. */
static bool meets_on_average(const ht_target *target, ht_point point) {
    if (isnan(point.qps)) /* it is timed only under a limit on speed */
        point.qps = 0;
    return ht_point_meets(target, &point);
}

ht_ef_to_send ht_steady_ef(const ht_target *target, const ht_assessment *found, ht_change change,
                           double min_gain) {
    const ht_point *held = &found->held, *best = &found->chosen;
    /* The margin was there when it was chosen; asking for it again would only chase the noise. */
    bool still_good =
        held->ef &&
        (found->held_meets || (change == HT_NOTHING_CHANGED && meets_on_average(target, *held)));
    if (found->reachable) {
        bool keep = still_good && change != HT_INDEX_CHANGED &&
                    !is_clearly_better(target, found, change, min_gain);
        return (ht_ef_to_send){keep ? *held : *best, true};
    }
    /* No recall is given up for a speed that cannot be had anyway. */
    bool raise =
        held->ef && !still_good && target->maximize == HT_MAXIMIZE_QPS && best->ef > held->ef;
    return (ht_ef_to_send){raise ? *best : *held, still_good};
}
