/* The page's tables. Each adds a section, or nothing if it would be empty. */
#ifndef HT_REPORT_PAGE_TABLES_H
#define HT_REPORT_PAGE_TABLES_H

#include "common/json.h"

void ht_tables_add_comparison(ht_text *out, const cJSON *result);
void ht_tables_add_listing(ht_text *out, const char *id, const char *heading, const cJSON *items);

#endif
