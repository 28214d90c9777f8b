/* Allocation. Running out of memory ends the process with status 1, so callers need no check;
 * a size that comes from a file or a server is therefore checked against a limit first. */
#ifndef HT_COMMON_MEMORY_H
#define HT_COMMON_MEMORY_H

#include <stdbool.h>
#include <stddef.h>

#define HT_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define HT_MIN(a, b) ((a) < (b) ? (a) : (b))
#define HT_MAX(a, b) ((a) > (b) ? (a) : (b))
#define HT_CLAMP(value, lo, hi) HT_MIN(HT_MAX(value, lo), hi)
#define HT_KIB ((size_t)1 << 10)
#define HT_MIB ((size_t)1 << 20)
#define HT_GIB ((size_t)1 << 30)

/* None returns NULL, even for a count of 0. Release with free(). */
__attribute__((returns_nonnull)) void *ht_alloc(size_t count, size_t size); /* zeroed */
__attribute__((returns_nonnull)) void *ht_resize(void *items, size_t count, size_t size);
__attribute__((returns_nonnull)) void *ht_duplicate(const void *items, size_t count, size_t size);
__attribute__((returns_nonnull)) char *ht_strdup(const char *text);

/* Makes room for `needed` items, at least doubling *capacity when it has to grow. */
__attribute__((returns_nonnull)) void *ht_grow(void *items, size_t *capacity, size_t needed,
                                               size_t size);

/* Passes on what another library allocated, ending the process if it is NULL. */
__attribute__((returns_nonnull)) void *ht_allocated(void *memory);
/* Says so and ends the process. Safe in a signal handler, like the next two. */
__attribute__((noreturn)) void ht_out_of_memory(void);

/* The lower of `ulimit -v` and `ulimit -d` in bytes, or 0 for none. */
size_t ht_memory_limit(void);
/* Whether so much more could be mapped just now. */
bool ht_memory_has_room(size_t bytes);

#endif
