#include "common/memory.h"

#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

size_t ht_memory_limit(void) {
    struct rlimit space, data;
    if (getrlimit(RLIMIT_AS, &space) != 0 || getrlimit(RLIMIT_DATA, &data) != 0)
        return 0;
    rlim_t lower = HT_MIN(space.rlim_cur, data.rlim_cur);
    return lower == RLIM_INFINITY ? 0 : (size_t)lower;
}

bool ht_memory_has_room(size_t bytes) {
    void *mapped = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return mapped != MAP_FAILED && munmap(mapped, bytes) == 0;
}

void ht_out_of_memory(void) {
    static atomic_flag said = ATOMIC_FLAG_INIT;
    while (atomic_flag_test_and_set(&said))
        pause(); /* another thread is ending the process */
    const char *message =
        ht_memory_limit()
            ? "hnswtune: out of memory\n"
              "hint: raise `ulimit -v` or `ulimit -d`, or lower --query-count or --k\n"
            : "hnswtune: out of memory\n"
              "hint: raise the memory limit, or lower --query-count or --k\n";
    ssize_t written = write(STDERR_FILENO, message, strlen(message));
    (void)written;
    _Exit(1);
}

void *ht_allocated(void *memory) {
    if (!memory)
        ht_out_of_memory();
    return memory;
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
