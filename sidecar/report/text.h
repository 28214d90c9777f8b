/* A result for a person at a terminal. */
#ifndef HT_REPORT_TEXT_H
#define HT_REPORT_TEXT_H

#include "common/json.h"

char *ht_report_text(const cJSON *result); /* the caller frees it */

#endif
