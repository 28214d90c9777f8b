#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "milvus_client/pairs.h"

void ht_milvus_pairs_set(ht_milvus_pairs *pairs, const char *key, const char *value) {
    for (size_t i = 0; i < pairs->keys.count; i++) {
        if (strcmp(pairs->keys.items[i], key) == 0) {
            char *copy = ht_strdup(value); /* first, since `value` may be the old one */
            free(pairs->values.items[i]);
            pairs->values.items[i] = copy;
            return;
        }
    }
    ht_strings_add(&pairs->keys, "%s", key);
    ht_strings_add(&pairs->values, "%s", value);
}

const char *ht_milvus_pairs_get(const ht_milvus_pairs *pairs, const char *key) {
    for (size_t i = 0; i < pairs->keys.count; i++)
        if (strcmp(pairs->keys.items[i], key) == 0)
            return pairs->values.items[i];
    return NULL;
}

void ht_milvus_pairs_free(ht_milvus_pairs *pairs) {
    ht_strings_free(&pairs->keys);
    ht_strings_free(&pairs->values);
}
