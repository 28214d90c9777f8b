/* The lines of Python that take a result's advice. */
#ifndef HT_REPORT_SNIPPET_H
#define HT_REPORT_SNIPPET_H

#include "common/json.h"

typedef struct {
    const char *caption; /* static; names what the lines take for granted */
    char *code;          /* the caller frees it; NULL when there is nothing to do */
} ht_snippet;

ht_snippet ht_snippet_of(const cJSON *result);

#endif
