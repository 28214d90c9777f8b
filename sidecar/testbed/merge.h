/* What merging a collection's segments would give. Every search walks the graph of every segment,
 * so fewer and larger ones are faster, although each then needs a larger ef. */
#ifndef HT_TESTBED_MERGE_H
#define HT_TESTBED_MERGE_H

#include "testbed/baseline.h"

typedef struct {
    size_t segments; /* afterwards; 0 if merging was not measured, or does not pay */
    ht_point point;  /* of today's index on those, at the ef that meets the target */
    double refine_k;
    ht_gain gain;
} ht_merge;

/* How many segments a compaction would leave; 0 if that is too few fewer to be worth a build. */
size_t ht_merge_plan(const ht_source *source);

/* After ht_baseline_compare: builds today's index on the merged copy, and times it beside the
 * baseline. `plan` is that of the search. */
ht_code ht_merge_measure(ht_run *run, const ht_audit *audit, ht_trials *trials,
                         const ht_baseline *baseline, ht_search_plan plan, ht_merge *out,
                         ht_error *err);

#endif
