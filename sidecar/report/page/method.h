/* The section that says how each of a result's figures was obtained. */
#ifndef HT_REPORT_PAGE_METHOD_H
#define HT_REPORT_PAGE_METHOD_H

#include "common/json.h"

void ht_method_add(ht_text *out, const cJSON *result);

#endif
