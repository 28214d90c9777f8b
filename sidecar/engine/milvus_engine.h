/* Trials on Milvus: each index is built on one of the filled scratch collections. */
#ifndef HT_ENGINE_MILVUS_ENGINE_H
#define HT_ENGINE_MILVUS_ENGINE_H

#include "engine/scratch.h"
#include "engine/trial_set.h"
#include "index/spec.h"

/* Everything is borrowed. */
typedef struct {
    ht_trial_set trials;
    const ht_scratch *scratch;
    size_t segments; /* in each scratch collection, that get an index */
    ht_span slots;   /* the scratch collections that are this engine's */
    const ht_strings *metrics_urls;
    const char *resource_group; /* NULL for that of the scratch database */
} ht_milvus_engine_config;

ht_engine *ht_milvus_engine_new(const ht_milvus_engine_config *config);

/* As the engine's own build, for an index of any type. */
ht_code ht_milvus_engine_build(ht_engine *engine, const ht_trial_kind *asked, double deadline_s,
                               ht_index **index, ht_build *out, ht_error *err);

#endif
