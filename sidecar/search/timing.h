/* Times one index, or two in alternation, in short turns. */
#ifndef HT_SEARCH_TIMING_H
#define HT_SEARCH_TIMING_H

#include "search/tail.h"

typedef struct {
    ht_engine *engine;
    ht_index *index;
    int ef;
} ht_arm;

typedef struct {
    ht_load load;
    double seconds;    /* on the first arm's clock; a few turns are taken in any case */
    double precision;  /* ends sooner once the ratio's relative error is below this; may be 0 */
    double confidence; /* of the bounds on the percentiles; at 0 they are the estimates */
    /* The first `judged` arms are timed beyond `seconds` until they have had enough requests
     * to decide the limits on latency of `target`, but not past `until_s` on the same clock. */
    size_t judged;
    const ht_target *target;
    double until_s;
    double uncertainty; /* the factor by which correcting for drift may move their latencies */
} ht_timing_plan;

typedef struct {
    ht_probe speed; /* over all turns; no recall */
    double qps_se;  /* of its logarithm */
    ht_tails tails;
    size_t turns, requests;
} ht_timed;

typedef struct {
    ht_timed sides[2];
    double ratio, ratio_se; /* as in ht_interleaved; NAN for one arm */
    int probes;             /* set on failure too */
} ht_timing;

/* A judged timing tests its bounds up to twice, so each test gets half of the risk. */
#define HT_TIMING_LOOKS 2

/* `count` is 1 or 2. Each arm first takes a turn that is not counted, to warm it up. */
ht_code ht_timing_run(const ht_arm *arms, size_t count, const ht_timing_plan *plan, ht_timing *out,
                      ht_error *err);

typedef struct {
    double ratio;           /* the first's QPS over the second's */
    double ratio_se;        /* the standard error of its logarithm */
    ht_probe first, second; /* speed only, each over all of its own turns */
    int probes;
} ht_interleaved;

/* Times two indexes in alternation under the serving load, so that drift cancels: for about
 * `seconds` in all, or until ratio_se is below `precision`. */
ht_code ht_interleave(ht_arm first, ht_arm second, double seconds, double precision,
                      ht_interleaved *out, ht_error *err);

#endif
