/* Times one index, or two in alternation, in short turns. */
#ifndef HT_SEARCH_TIMING_H
#define HT_SEARCH_TIMING_H

#include "search/assess.h"

typedef struct {
    ht_load load;
    double seconds;   /* on the first contender's clock; a few turns are taken in any case */
    double precision; /* ends sooner once the ratio's relative error is below this; may be 0 */
    double z;         /* of the upper bounds on the percentiles */
} ht_timing_plan;

typedef struct {
    ht_probe speed; /* over all turns; no recall */
    double qps_se;  /* of its logarithm */
    double p95_upper_ms, p99_upper_ms;
    size_t turns;
} ht_timed;

typedef struct {
    ht_timed sides[2];
    double ratio, ratio_se; /* as in ht_duel; NAN for one contender */
    int probes;             /* set on failure too */
} ht_timing;

/* `count` is 1 or 2. Each contender first takes a turn that is not counted, to warm it up. */
ht_code ht_timing_run(const ht_contender *contenders, size_t count, const ht_timing_plan *plan,
                      ht_timing *out, ht_error *err);

#endif
