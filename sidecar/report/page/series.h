/* The parts of a result that several charts show, in the same shapes and colours. */
#ifndef HT_REPORT_PAGE_SERIES_H
#define HT_REPORT_PAGE_SERIES_H

#include "report/page/plot.h"

/* The keys of the figures that a chart plots. `lower` may be NULL. */
typedef struct {
    const char *x, *y, *lower;
} ht_keys;

void ht_series_add_each(ht_plot *plot, const ht_series *series, const cJSON *items, ht_keys keys);

/* Today's curve, with today's ef and the best one marked on it. */
void ht_series_add_today(ht_plot *plot, const cJSON *result, ht_keys keys);
void ht_series_add_trials(ht_plot *plot, const cJSON *result, ht_keys keys); /* by their state */
void ht_series_add_new_index(ht_plot *plot, const cJSON *result, ht_keys keys);

double ht_series_target(const cJSON *result, const char *key); /* NAN if it has no such limit */

#endif
