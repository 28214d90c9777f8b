/* Finds the largest ef within the limits on speed, when timings are noisy. */
#ifndef HT_SEARCH_SPEED_BOUNDARY_H
#define HT_SEARCH_SPEED_BOUNDARY_H

#include "search/evaluator.h"

/* As ht_evaluator_find_boundary, which it calls where nothing has to be timed. Short timings come
 * near the boundary, one of eval->timing_s places it, and the known slope covers the last step. */
ht_code ht_speed_boundary_find(ht_evaluator *eval, ht_test_index *tested, ht_range range, int *ef);

/* How often an ef that proves too slow is lowered, and where to after `back_offs` earlier ones. */
#define HT_MAX_BACK_OFFS 4
int ht_speed_boundary_back_off(const ht_evaluator *eval, ht_range range, int ef, double slack,
                               int back_offs);

/* Measures the evaluator's slopes around `ef`; that of recall only when recall is maximised. */
ht_code ht_speed_boundary_measure_slopes(ht_evaluator *eval, ht_test_index *tested, ht_range range,
                                         int ef);

#endif
