#include "search/bound.h"

#include <math.h>

#include "common/memory.h"
#include "common/stats.h"

#define DEFAULT_CONFIDENCE 0.95

static double usable(double confidence) {
    return confidence > 0 ? fmax(confidence, 0.5) : DEFAULT_CONFIDENCE;
}

ht_bound ht_bound_make(const ht_engine_traits *traits, double confidence) {
    return (ht_bound){
        .confidence = usable(confidence),
        .z = ht_normal_quantile(usable(confidence)),
        .exact = traits->exact_recall,
        .k = HT_MAX(traits->k, 1),
        .miss_factor = traits->miss_factor > 0 ? traits->miss_factor : 1,
        .miss_spread = traits->miss_spread,
        .truth_margin = traits->truth_margin,
    };
}

double ht_bound_observations(const ht_bound *bound, const ht_probe *probe, size_t queries) {
    double fewest = fmax(1, (double)queries), most = fewest * bound->k;
    double variance = probe->recall * (1 - probe->recall);
    if (isnan(probe->recall_se))
        return fewest;
    if (probe->recall_se <= 0 || variance <= 0)
        return most;
    return HT_CLAMP(variance / (probe->recall_se * probe->recall_se), 1.0, most);
}

/* Takes the worst distribution with the observed mean r and variance v between queries: a share
 * q = v / (v + r^2) of them miss every neighbour, and the rest are alike. With q+ the binomial
 * upper bound of q, the margin is r (q+ - q) / (1 - q). At 95% that is about 3 / queries when v is
 * 0, and nears z standard errors when v is large. */
static double sampling_margin(const ht_bound *bound, double recall, double observations,
                              double queries) {
    if (bound->z == 0 || recall == 0)
        return 0;
    double variance = recall * (1 - recall) * queries / observations;
    double lost = variance / (variance + recall * recall);
    double most_lost = ht_binomial_upper(lost * queries, queries, bound->confidence);
    return recall * (most_lost - lost) / (1 - lost);
}

double ht_bound_lower(const ht_bound *bound, double recall, double observations, size_t queries) {
    if (bound->exact)
        return recall;
    double missed = HT_CLAMP(1 - recall, 0.0, 1.0);
    double sampling = sampling_margin(bound, 1 - missed, observations, fmax(1, (double)queries));
    /* Our build and the user's each stray from the typical one. */
    double rebuilding = bound->z * sqrt(2) * bound->miss_spread * missed;
    double margin = hypot(hypot(sampling, rebuilding), bound->truth_margin);
    return fmax(0, 1 - bound->miss_factor * (missed + margin));
}

double ht_bound_queries_needed(double recall, double confidence) {
    if (usable(confidence) == 0.5)
        return 1;
    return recall < 1 ? ceil(log(1 - usable(confidence)) / log(recall)) : INFINITY;
}
