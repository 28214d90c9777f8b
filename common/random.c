#include "common/random.h"

#include <math.h>
#include <string.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

static uint64_t mix(uint64_t x) {
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9U;
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBU;
    return x ^ (x >> 31);
}

uint64_t ht_hash(const void *bytes, size_t length, uint64_t seed) {
    uint64_t hash = mix(seed + 0xCBF29CE484222325U);
    for (size_t i = 0; i < length; i++)
        hash = (hash ^ ((const unsigned char *)bytes)[i]) * 0x100000001B3U;
    return mix(hash + length);
}

ht_random ht_random_make(uint64_t seed, const char *stream) {
    return (ht_random){ht_hash(stream, strlen(stream), seed)};
}

uint64_t ht_random_next(ht_random *random) {
    return mix(random->state += 0x9E3779B97F4A7C15U);
}

double ht_random_uniform(ht_random *random) {
    return (double)(ht_random_next(random) >> 11) * 0x1p-53;
}

size_t ht_random_below(ht_random *random, size_t end) {
    return (size_t)(ht_random_next(random) % end);
}

double ht_random_normal(ht_random *random) {
    double radius = sqrt(-2 * log(1 - ht_random_uniform(random)));
    return radius * cos(2 * acos(-1) * ht_random_uniform(random));
}

void ht_random_shuffle(ht_random *random, void *items, size_t count, size_t size) {
    unsigned char *bytes = items;
    for (size_t end = count; end > 1; end--) {
        unsigned char *last = bytes + (end - 1) * size;
        unsigned char *other = bytes + ht_random_below(random, end) * size;
        for (size_t i = 0; i < size; i++) {
            unsigned char kept = last[i];
            last[i] = other[i];
            other[i] = kept;
        }
    }
}

size_t ht_random_reservoir_slot(ht_random *random, size_t earlier, size_t slots) {
    size_t slot = earlier < slots ? earlier : ht_random_below(random, earlier + 1);
    return slot < slots ? slot : slots;
}

uint64_t ht_random_unique(void) {
    uint64_t value;
    if (getrandom(&value, sizeof value, 0) == (ssize_t)sizeof value)
        return value;
    return mix((uint64_t)time(NULL) << 22 ^ (uint64_t)getpid());
}
