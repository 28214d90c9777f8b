/* A result as one HTML page that needs no other file, no script and no network. */
#ifndef HT_REPORT_PAGE_H
#define HT_REPORT_PAGE_H

#include "common/json.h"

/* `timeline` is what ht_stored_timeline gives, or NULL. The caller frees the page. */
char *ht_report_page(const cJSON *result, const cJSON *timeline);
/* Links to ./COMMAND/REQUEST for each of the `runs` of ht_stored_list_latest. */
char *ht_report_index(const cJSON *runs);

#endif
