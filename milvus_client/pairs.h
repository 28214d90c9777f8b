/* Milvus's keys and values, such as an index's parameters. */
#ifndef HT_MILVUS_CLIENT_PAIRS_H
#define HT_MILVUS_CLIENT_PAIRS_H

#include "common/text.h"

/* Owns its strings. Starts as {0}. */
typedef struct {
    ht_strings keys, values;
} ht_milvus_pairs;

void ht_milvus_pairs_set(ht_milvus_pairs *pairs, const char *key, const char *value);
const char *ht_milvus_pairs_get(const ht_milvus_pairs *pairs, const char *key); /* or NULL */
void ht_milvus_pairs_free(ht_milvus_pairs *pairs);

#endif
