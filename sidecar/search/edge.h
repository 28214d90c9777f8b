/* Finds the largest ef within the limits on speed, when timings are noisy. */
#ifndef HT_SEARCH_EDGE_H
#define HT_SEARCH_EDGE_H

#include "search/gauge.h"

/* As ht_gauge_find_boundary, which it calls where nothing has to be timed. Short timings come near
 * the edge, one of gauge->timing_s places it, and the known slope covers the last step. */
ht_code ht_edge_find(ht_gauge *gauge, ht_subject *subject, ht_range range, int *ef);

/* How often an ef that proves too slow is lowered, and where to after `retreats` earlier ones. */
#define HT_EDGE_RETREATS 4
int ht_edge_retreat(const ht_gauge *gauge, ht_range range, int ef, double slack, int retreats);

/* Measures the gauge's slopes around `ef`; that of recall only when recall is maximised. */
ht_code ht_edge_measure_slopes(ht_gauge *gauge, ht_subject *subject, ht_range range, int ef);

#endif
