/* Finds what a mistyped name was meant to be. */
#ifndef HT_COMMON_SUGGEST_H
#define HT_COMMON_SUGGEST_H

#include <stddef.h>

/* Starts as {.typed = text}. */
typedef struct {
    const char *typed;
    const char *best; /* borrowed; NULL while no candidate is close enough */
    size_t distance;
} ht_suggestion;

void ht_suggestion_consider(ht_suggestion *suggestion, const char *candidate);

#endif
