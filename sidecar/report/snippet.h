/* The lines of Python that take a result's advice. */
#ifndef HT_REPORT_SNIPPET_H
#define HT_REPORT_SNIPPET_H

#include "common/json.h"

typedef struct {
    const char *caption; /* static; names what the lines take for granted */
    char *code;          /* the caller frees it; NULL when there is nothing to do */
} ht_snippet;

ht_snippet ht_snippet_of(const cJSON *result);
ht_snippet ht_snippet_of_library(const cJSON *result); /* of one that has an `engine` */

/* Adds `text`, which may come from a user or a server, as a string literal. */
void ht_snippet_add_literal(ht_text *code, const char *before, const char *text, const char *after);

#endif
