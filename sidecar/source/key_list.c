#include "source/key_list.h"

#include <stdlib.h>

#include "common/memory.h"

void ht_key_list_add(ht_key_list *list, ht_milvus_key key) {
    ht_key_list_put(list, list->count, key);
}

void ht_key_list_put(ht_key_list *list, size_t slot, ht_milvus_key key) {
    if (slot < list->count)
        free(list->items[slot].text);
    else
        list->items = ht_grow(list->items, &list->capacity, ++list->count, sizeof *list->items);
    list->items[slot] = (ht_milvus_key){key.id, key.text ? ht_strdup(key.text) : NULL};
}

void ht_key_list_free(ht_key_list *list) {
    for (size_t i = 0; i < list->count; i++)
        free(list->items[i].text);
    free(list->items);
    *list = (ht_key_list){0};
}
