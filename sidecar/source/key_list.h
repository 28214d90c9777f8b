/* Primary keys, with copies of their texts. */
#ifndef HT_SOURCE_KEY_LIST_H
#define HT_SOURCE_KEY_LIST_H

#include "milvus_client/types.h"

/* Starts as {0}. */
typedef struct {
    ht_milvus_key *items; /* may repeat */
    size_t count, capacity;
} ht_key_list;

void ht_key_list_add(ht_key_list *list, ht_milvus_key key);
/* Replaces the key at `slot`, or adds it if that is the first free one. */
void ht_key_list_put(ht_key_list *list, size_t slot, ht_milvus_key key);
void ht_key_list_free(ht_key_list *list);

#endif
