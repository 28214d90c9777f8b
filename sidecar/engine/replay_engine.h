/* Plays a surface back on a simulated clock, by the rules of docs/benchmarks.md. */
#ifndef HT_ENGINE_REPLAY_ENGINE_H
#define HT_ENGINE_REPLAY_ENGINE_H

#include <stdint.h>

#include "common/clock.h"
#include "engine/surface.h"

typedef enum { HT_NOISE_NONE, HT_NOISE_QUIET, HT_NOISE_DRIFTING } ht_noise;

/* Takes over *surface, and leaves it empty. */
ht_engine *ht_replay_engine_new(ht_surface *surface, ht_noise noise, uint64_t seed, int k,
                                const ht_stop *stop);

#endif
