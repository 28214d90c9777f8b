/* Distribution-free bounds on a percentile of latency, from order statistics.
 *
 * Of n independent requests, the number above the true p99 is Binomial(n, 0.01). So the j-th
 * slowest is an upper bound if P(fewer than j) <= 1 - confidence. Slow requests come in bursts, so
 * n and j are first divided by the number of requests that count as one independent observation. */
#ifndef HT_SEARCH_TAIL_H
#define HT_SEARCH_TAIL_H

#include "search/engine.h"
#include "search/target.h"

typedef struct {
    double lower_ms, upper_ms; /* each one-sided */
    bool enough;               /* if not, `upper_ms` is only the slowest request */
} ht_tail;

typedef struct {
    ht_tail p95, p99;
} ht_tails;

/* `latencies_ms` has one value for each request, in the order in which `concurrency` clients sent
 * them. */
ht_tails ht_tails_bound(const double *latencies_ms, size_t requests, size_t concurrency,
                        double confidence);
ht_tails ht_tails_estimated(const ht_probe *probe); /* with no margin */
/* Multiplies the bounds by `scale`, and moves each outwards by the factor `doubt`. */
ht_tails ht_tails_scale(ht_tails tails, double scale, double uncertainty);

/* In the order in which one limit's outcome overrides another's. */
typedef enum {
    HT_TAIL_MET,
    HT_TAIL_UNDECIDED, /* the limit lies between the bounds */
    HT_TAIL_TOO_FEW,
    HT_TAIL_BROKEN,
} ht_tail_outcome;

ht_tail_outcome ht_tails_judge(const ht_target *target, ht_tails tails);

#endif
