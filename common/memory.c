#include "common/memory.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *ht_allocated(void *memory) {
    if (memory)
        return memory;
    fputs("hnswtune: out of memory\n"
          "hint: raise the memory limit, or lower --query-count or --k\n",
          stderr);
    _Exit(1);
}

void *ht_alloc(size_t count, size_t size) {
    return ht_allocated(calloc(HT_MAX(count, 1), HT_MAX(size, 1)));
}

void *ht_resize(void *items, size_t count, size_t size) {
    if (size && count > SIZE_MAX / size)
        return ht_allocated(NULL);
    return ht_allocated(realloc(items, HT_MAX(count * size, 1)));
}

void *ht_duplicate(const void *items, size_t count, size_t size) {
    void *copy = ht_resize(NULL, count, size);
    if (count)
        memcpy(copy, items, count * size);
    return copy;
}

char *ht_strdup(const char *text) {
    return ht_duplicate(text, strlen(text) + 1, 1);
}

void *ht_grow(void *items, size_t *capacity, size_t needed, size_t size) {
    if (items && needed <= *capacity)
        return items;
    *capacity = HT_MAX(HT_MAX(needed, 8), *capacity * 2);
    return ht_resize(items, *capacity, size);
}
