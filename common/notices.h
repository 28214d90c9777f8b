/* Warnings for the user, each under a stable code that docs/results.md lists. */
#ifndef HT_COMMON_NOTICES_H
#define HT_COMMON_NOTICES_H

#include "common/text.h"

/* Two lists of one length. Starts as {0}. */
typedef struct {
    ht_strings codes, messages;
} ht_notices;

/* The message is whole sentences. It replaces an earlier one of the same code. */
void ht_notice(ht_notices *notices, const char *code, const char *format, ...) HT_FORMAT(3, 4);
void ht_notices_free(ht_notices *notices);

#endif
