/* Probing a loaded Milvus collection: the user's own, or a trial's. */
#ifndef HT_ENGINE_MILVUS_LIVE_H
#define HT_ENGINE_MILVUS_LIVE_H

#include "engine/prober.h"
#include "index/search_params.h"
#include "milvus_client/search.h"

/* What an ht_index is on Milvus. Everything is borrowed. */
typedef struct {
    ht_milvus_ref ref;
    const ht_milvus_field *key, *vector;
    ht_milvus_scope scope;
    int k;
    ht_consistency consistency; /* of the searches under the serving load */
    const char *knob;           /* what a probe's ef stands for; NULL on an index without any */
    double refine_k;
} ht_milvus_target;

ht_search_params ht_milvus_params_at(const ht_milvus_target *target, int ef);

ht_prober ht_milvus_prober(const ht_milvus_target *target, const ht_query_set *query_set,
                           ht_serving serving);

/* An engine that can only probe, with paced requests. Its one index is an ht_milvus_target. */
typedef struct {
    ht_engine base;
    ht_prober prober;
    double started_s;
} ht_live_engine;

ht_live_engine ht_live_engine_make(const ht_milvus_target *target, const ht_query_set *query_set,
                                   ht_serving serving, double started_s);

#endif
