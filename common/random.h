/* Seeded random numbers (SplitMix64), the same on every platform, and hashing. */
#ifndef HT_COMMON_RANDOM_H
#define HT_COMMON_RANDOM_H

#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint64_t state;
} ht_random;

/* Different `stream` names give independent sequences from one seed. */
ht_random ht_random_make(uint64_t seed, const char *stream);
uint64_t ht_random_next(ht_random *random);
double ht_random_uniform(ht_random *random);           /* in [0, 1) */
size_t ht_random_below(ht_random *random, size_t end); /* in [0, end); end > 0 */
double ht_random_normal(ht_random *random);
void ht_random_shuffle(ht_random *random, void *items, size_t count, size_t size);
/* Keeps a uniform sample of a stream: the slot for the item that has `earlier` items before it,
 * or `slots` if it is passed over. */
size_t ht_random_reservoir_slot(ht_random *random, size_t earlier, size_t slots);

/* Stable across releases, so it may be stored. Not for secrets. */
uint64_t ht_hash(const void *bytes, size_t length, uint64_t seed);

/* A number that differs between processes and hosts, for naming a run. */
uint64_t ht_random_unique(void);

#endif
