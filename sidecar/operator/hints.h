/* Errors, worded for whoever wrote a request and never sees a command line. */
#ifndef HT_OPERATOR_HINTS_H
#define HT_OPERATOR_HINTS_H

#include "common/error.h"

/* The message and its hint, in which flags that a request can set are spelt as its keys. The
 * operator's own flags stay. The caller frees the text. */
char *ht_hints_explain(const ht_error *err);

#endif
