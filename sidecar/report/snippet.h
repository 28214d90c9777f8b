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

/* "about 4 min for the build, and then the load", which the caller frees. */
char *ht_rebuild_outage(const cJSON *result);
/* Lines around a rebuild: comments before the release, and the calls after create_index. */
void ht_rebuild_add_warning(ht_text *code, const cJSON *result);
void ht_rebuild_add_load(ht_text *code, const cJSON *result);
/* Defines undo_rebuild(), and does not call it. */
void ht_rebuild_add_undo(ht_text *code, const cJSON *result);

/* Adds `text`, which may come from a user or a server, as a string literal. */
void ht_snippet_add_literal(ht_text *code, const char *before, const char *text, const char *after);

#endif
