/* Today's index, built again on the copy. A copy lacks the filter's cost, the small segments, the
 * writes and the other clients, so a candidate is compared only with this build, and never with the
 * index in service. What production takes beyond this build is overhead that no rebuild removes. */
#ifndef HT_TESTBED_BASELINE_H
#define HT_TESTBED_BASELINE_H

#include "audit/audit.h"
#include "audit/verdict.h"
#include "testbed/trials.h"

/* Starts as {0}. */
typedef struct {
    ht_prebuilt built; /* has no index if it could not be built */
    bool abandoned;    /* it was tried */
    ht_overhead overhead;
    double overhead_se;         /* of the logarithm of its ratio */
    int ef;                     /* at which it was compared; 0 until then */
    ht_calibration calibration; /* for ht_trials_calibrate */
} ht_baseline;

/* Before the search. Also finds the calibration of a copy that may mislead, and measures the
 * overhead if `timed`. A build that is refused or too slow only adds a notice. */
ht_code ht_baseline_prepare(ht_run *run, ht_audit *audit, const ht_trials *trials, bool timed,
                            ht_baseline *baseline, ht_error *err);

/* After the search: what its feasible answer would gain in production. */
ht_code ht_baseline_compare(ht_run *run, ht_audit *audit, const ht_trials *trials,
                            ht_baseline *baseline, const ht_search_result *search, ht_gain *gain,
                            ht_error *err);

/* After that: the same for any index of a copy, timed in turns with the baseline. */
ht_code ht_baseline_gain(ht_run *run, const ht_trials *trials, const ht_baseline *baseline,
                         ht_arm candidate, ht_gain *gain, ht_error *err);

#endif
