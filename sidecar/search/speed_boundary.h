/* Finds the largest ef within the limits on speed, when timings are noisy.
 *
 * Time grows about as ef^slope, so a timing with a slack of log(limit / measured) puts the boundary
 * at ef exp(slack / slope). Noise would mislead a bracketing root finder, so that step is repeated
 * instead: first with short timings, then with full ones. */
#ifndef HT_SEARCH_SPEED_BOUNDARY_H
#define HT_SEARCH_SPEED_BOUNDARY_H

#include "search/evaluator.h"

/* As ht_evaluator_find_boundary, which it calls if the boundary is set by recall or the clock is
 * steady. The speed at *ef may be extrapolated from a timing at a nearby ef. */
ht_code ht_speed_boundary_find(ht_evaluator *eval, ht_test_index *tested, ht_range range, int *ef);

/* An ef that proves too slow is lowered at most HT_MAX_BACK_OFFS times. Returns the next one to
 * try, after `back_offs` such steps. */
#define HT_MAX_BACK_OFFS 4
int ht_speed_boundary_back_off(const ht_evaluator *eval, ht_range range, int ef, double slack,
                               int back_offs);

/* Measures eval->speed_slope around `ef`, and eval->recall_slope too if recall is maximised. */
ht_code ht_speed_boundary_measure_slopes(ht_evaluator *eval, ht_test_index *tested, ht_range range,
                                         int ef);

#endif
