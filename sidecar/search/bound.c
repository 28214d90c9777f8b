#include "search/bound.h"

#include <math.h>

#include "common/memory.h"
#include "common/stats.h"

#define DEFAULT_CONFIDENCE 0.95

ht_bound ht_bound_make(const ht_engine_traits *traits, double confidence) {
    return (ht_bound){
        .z = fmax(0, ht_normal_quantile(confidence > 0 ? confidence : DEFAULT_CONFIDENCE)),
        .exact = traits->exact_recall,
        .k = HT_MAX(traits->k, 1),
        .miss_factor = traits->miss_factor > 0 ? traits->miss_factor : 1,
        .miss_spread = traits->miss_spread,
    };
}

double ht_bound_observations(const ht_bound *bound, const ht_probe *probe, size_t queries) {
    double fewest = fmax(1, (double)queries), most = fewest * bound->k;
    double variance = probe->recall * (1 - probe->recall);
    if (isnan(probe->recall_se))
        return fewest;
    if (probe->recall_se <= 0 || variance <= 0)
        return most;
    return HT_CLAMP(variance / (probe->recall_se * probe->recall_se), fewest, most);
}

/* Unlike a normal interval, Wilson's keeps a width when no miss was seen. */
static double wilson_upper(double share, double observations, double z) {
    double pull = z * z / observations;
    return (share + pull / 2 + sqrt(pull * share * (1 - share) + pull * pull / 4)) / (1 + pull);
}

double ht_bound_lower(const ht_bound *bound, double recall, double observations) {
    if (bound->exact)
        return recall;
    double missed = HT_CLAMP(1 - recall, 0.0, 1.0);
    double sampling = wilson_upper(missed, observations, bound->z) - missed;
    /* Our build and the user's each stray from the typical one. */
    double rebuilding = bound->z * sqrt(2) * bound->miss_spread * missed;
    return fmax(0, 1 - bound->miss_factor * (missed + hypot(sampling, rebuilding)));
}
