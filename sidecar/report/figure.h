/* The figures of an index and of a point, as every report names and writes them. */
#ifndef HT_REPORT_FIGURE_H
#define HT_REPORT_FIGURE_H

#include "common/json.h"
#include "common/units.h"
#include "index/search_params.h"

/* `key` is the figure's key in a result. */
const char *ht_figure_label(const char *key);
ht_shown ht_figure_show(const cJSON *object, const char *key); /* empty if it was not measured */

bool ht_figure_same_index(const cJSON *a, const cJSON *b);
/* The point of the index in service that meets the target; NULL if there is none. */
const cJSON *ht_figure_advised(const cJSON *result);
/* What the searches behind a point sent; {0} if its index has no knob. */
ht_search_params ht_figure_search(const cJSON *point);
/* Whether that differs between two points, of which the first has a knob. */
bool ht_figure_searches_differ(const cJSON *a, const cJSON *b);
/* The recommended index or else the nearest miss; NULL if that is today's, or there is none. */
const cJSON *ht_figure_new_index(const cJSON *result);

bool ht_figure_nothing_indexed(const cJSON *result); /* the index in service holds no row yet */
bool ht_figure_has_notice(const cJSON *result, const char *code);

#endif
