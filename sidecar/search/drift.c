#include "search/drift.h"

#include <math.h>

#include "search/gauge.h"

#define FEW_MISSES 0.005 /* below this, a ratio of misses is mostly luck */

double ht_drift_loss(const ht_target *target, const ht_point *before, const ht_point *now) {
    if (target->maximize == HT_MAXIMIZE_QPS)
        return 1 - pow((double)before->ef / now->ef, HT_SPEED_SLOPE);
    return 1 - (1 - before->recall + FEW_MISSES) / (1 - now->recall + FEW_MISSES);
}
