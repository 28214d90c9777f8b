/* A few chosen rows of the source: their keys first, then their vectors in the same order. */
#ifndef HT_SOURCE_ROW_PICKS_H
#define HT_SOURCE_ROW_PICKS_H

#include "source/key_list.h"
#include "source/source.h"

/* Starts as {0}. */
typedef struct {
    ht_key_list keys;
    ht_vectors vectors; /* once fetched, like `found` */
    bool *found;        /* false for a row that is gone, or whose vector is null */
} ht_row_picks;

ht_code ht_row_picks_fetch(ht_row_picks *picks, const ht_source *source, ht_error *err);
/* Up to `count` rows drawn evenly from all the keys, in a random order, fetched and all found.
 * Those that would make void queries are left out. */
ht_code ht_row_picks_sample(ht_row_picks *picks, const ht_source *source, size_t count,
                            ht_random *random, ht_error *err);
void ht_row_picks_free(ht_row_picks *picks);

#endif
