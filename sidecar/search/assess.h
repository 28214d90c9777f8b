/* Judges an index that already exists, such as the one in service, with few probes. */
#ifndef HT_SEARCH_ASSESS_H
#define HT_SEARCH_ASSESS_H

#include "search/plan.h"
#include "search/timing.h"

typedef struct {
    ht_target target;
    ht_range ef_range;
    int ef; /* what the application sends today; 0 if unknown */
    /* Two more to judge, each 0 for none: the last that was advised, and one that a trial
     * predicted for this index. Outside `ef_range` they are left out. */
    int incumbent_ef, predicted_ef;
    int least_ef;           /* none below it is chosen, whatever the range; 0 for no such floor */
    double timing_s;        /* as in ht_search_plan */
    const double *hardness; /* likewise, of the search queries */
    /* On the engine's clock: no timing is extended past it for a limit on latency. 0 means none. */
    double deadline_s;
} ht_assess_plan;

#define HT_CURVE_POINTS 48

typedef struct {
    ht_point given;   /* at the plan's ef; its ef is 0 without one */
    bool given_meets; /* the whole target */
    ht_point incumbent,
        predicted; /* at incumbent_ef and predicted_ef; timed only under a limit on speed */
    bool incumbent_meets, predicted_meets;
    bool reachable; /* some ef in range meets the whole target */
    /* If reachable: the smallest ef that meets the floors on recall by their lower bound (when
     * maximising recall, the largest that meets the limits on speed). Otherwise the nearest miss:
     * under a recall floor, the smallest ef within 0.005 of the best recall in range. */
    ht_point chosen;
    const char *broken;      /* static: the option that `chosen` breaks, or NULL */
    int seemingly_enough_ef; /* what would have been chosen but for least_ef; else 0 */
    bool ef_has_no_effect;
    bool other_params; /* set by a caller who measured `given` under other search parameters */
    ht_hardness hardness;
    ht_point curve[HT_CURVE_POINTS]; /* every ef whose recall was probed, ascending */
    size_t curve_count;
    int probes;
} ht_assessment;

/* Uses only engine->probe, on HT_QUERIES_SEARCH. Build limits in the target are left aside. */
ht_code ht_assess(ht_engine *engine, ht_index *index, const ht_assess_plan *plan,
                  ht_assessment *out, ht_error *err);

#endif
