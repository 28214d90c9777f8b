#include "search/tail.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "common/stats.h"

/* Choices; tests/unit/test_search_latency.c checks the bounds' coverage on simulated servers. */
#define LONGEST_BLOCK 32 /* requests of each client */
/* Dispersion is underestimated when bursts cross blocks or a sample has few of them. */
#define BURST_ALLOWANCE 2
#define WIDEST_SHARE 6 /* times that of the tail */

typedef struct {
    const double *in_order, *sorted;
    size_t requests, concurrency;
} latencies;

/* The index of dispersion: the variance of the count of slow requests between consecutive blocks,
 * over its binomial variance. The slowest `share` of all requests count as slow. */
static double clustering(const latencies *all, double share) {
    double per_client = (double)all->requests / (double)all->concurrency;
    size_t block = all->concurrency * (size_t)fmin(ceil(sqrt(per_client)), LONGEST_BLOCK);
    size_t blocks = all->requests / block;
    double threshold_ms = all->sorted[(size_t)((1 - share) * (double)(all->requests - 1))];
    double *slow = ht_alloc(blocks, sizeof *slow);
    for (size_t i = 0; i < blocks * block; i++)
        slow[i / block] += all->in_order[i] > threshold_ms;
    double mean = ht_mean(slow, blocks), variance = pow(ht_standard_deviation(slow, blocks), 2);
    free(slow);
    return variance > 0 ? variance / (mean * (1 - mean / (double)block)) : 1;
}

/* How many requests count as one independent observation: at least those in flight together, which
 * meet the same stall. Short bursts show among the very slowest requests and slow drift among more
 * of them, so several shares are tried. */
static double requests_per_observation(const latencies *all, double tail) {
    static const double shares[] = {0.005, 0.01, 0.02, 0.05, 0.1};
    double least = (double)all->concurrency, weight = least;
    for (size_t i = 0; i < HT_COUNT(shares) && shares[i] < WIDEST_SHARE * tail; i++)
        weight = fmax(weight, clustering(all, shares[i]));
    return least + BURST_ALLOWANCE * (weight - least);
}

/* The largest rank such that the request at that rank, counted from 1 at one end, lies within the
 * outer `share` of all latencies at the confidence. 0 if not even the outermost does. */
static size_t deepest_rank(size_t requests, double weight, double share, double confidence) {
    size_t lo = 0, hi = requests;
    while (lo < hi) {
        size_t rank = (lo + hi + 1) / 2;
        double risk =
            ht_binomial_cdf((double)(rank - 1) / weight, (double)requests / weight, share);
        if (risk <= 1 - confidence)
            lo = rank;
        else
            hi = rank - 1;
    }
    return lo;
}

static ht_tail bound(const latencies *all, double percentile, double confidence) {
    double weight = requests_per_observation(all, 1 - percentile);
    size_t from_fastest = deepest_rank(all->requests, weight, percentile, confidence);
    size_t from_slowest = deepest_rank(all->requests, weight, 1 - percentile, confidence);
    return (ht_tail){
        .lower_ms = from_fastest ? all->sorted[from_fastest - 1] : 0,
        .upper_ms = all->sorted[all->requests - HT_MAX(from_slowest, 1)],
        .enough = from_slowest > 0,
    };
}

ht_tails ht_tails_bound(const double *latencies_ms, size_t requests, size_t concurrency,
                        double confidence) {
    double *sorted = ht_sorted(latencies_ms, requests);
    latencies all = {latencies_ms, sorted, requests, concurrency};
    ht_tails tails = {bound(&all, 0.95, confidence), bound(&all, 0.99, confidence)};
    free(sorted);
    return tails;
}

ht_tails ht_tails_estimated(const ht_probe *probe) {
    return (ht_tails){{probe->p95_ms, probe->p95_ms, false}, {probe->p99_ms, probe->p99_ms, false}};
}

static ht_tail scaled(ht_tail tail, double scale, double uncertainty) {
    return (ht_tail){tail.lower_ms * scale / uncertainty, tail.upper_ms * scale * uncertainty,
                     tail.enough};
}

ht_tails ht_tails_scale(ht_tails tails, double scale, double uncertainty) {
    return (ht_tails){scaled(tails.p95, scale, uncertainty), scaled(tails.p99, scale, uncertainty)};
}

static ht_tail_outcome judge(double limit_ms, ht_tail tail) {
    if (limit_ms <= 0)
        return HT_TAIL_MET;
    if (tail.lower_ms > limit_ms)
        return HT_TAIL_BROKEN;
    if (!tail.enough)
        return HT_TAIL_TOO_FEW;
    return tail.upper_ms <= limit_ms ? HT_TAIL_MET : HT_TAIL_UNDECIDED;
}

ht_tail_outcome ht_tails_judge(const ht_target *target, ht_tails tails) {
    ht_tail_outcome p95 = judge(target->max_p95_ms, tails.p95),
                    p99 = judge(target->max_p99_ms, tails.p99);
    return HT_MAX(p95, p99);
}
