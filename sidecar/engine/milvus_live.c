#include "engine/milvus_live.h"

#include <string.h>

#include "common/memory.h"

ht_search_params ht_milvus_params_at(const ht_milvus_target *target, int ef) {
    return (ht_search_params){target->knob, ef, target->refine_k};
}

static bool is_beam_width(const char *knob) {
    return !knob || strcmp(knob, "ef") == 0 || strcmp(knob, "search_list") == 0;
}

static ht_code search(const void *index, ht_query_batch batch, ht_answers *out, ht_error *err) {
    const ht_milvus_target *target = index;
    ht_milvus_search_request request = {
        .key = target->key,
        .vector = target->vector,
        .scope = target->scope,
        .queries = batch.queries,
        .count = batch.count,
        .k = target->k,
        .ef = is_beam_width(target->knob) ? HT_MAX(batch.ef, target->k) : batch.ef,
        .knob = target->knob,
        .refine_k = target->refine_k};
    if (batch.load == HT_LOAD_SERVING) /* recall needs no wait for recent writes */
        request.consistency = target->consistency;
    ht_milvus_hits hits = {0};
    ht_code code = ht_milvus_search(target->ref, &request, &hits, err);
    size_t k = (size_t)target->k;
    for (size_t i = 0; code == HT_OK && i < batch.count; i++) {
        size_t first = hits.offsets[i], found = HT_MIN(hits.offsets[i + 1] - first, k);
        out->found[i] = found;
        if (found == 0)
            continue;
        memcpy(out->ids + i * k, hits.ids + first, found * sizeof *out->ids);
        memcpy(out->scores + i * k, hits.scores + first, found * sizeof *out->scores);
    }
    out->seconds = hits.seconds;
    out->retried = hits.retried;
    ht_milvus_hits_free(&hits);
    return code;
}

ht_prober ht_milvus_prober(const ht_milvus_target *target, const ht_query_set *query_set,
                           ht_serving serving) {
    return (ht_prober){
        .query_set = query_set,
        .serving = serving,
        .max_batch = ht_milvus_search_capacity(target->key, target->vector, target->k),
        .stop = target->ref.stop,
        .search = search,
    };
}

static ht_code probe(ht_engine *self, ht_index *index, const ht_probe_request *request,
                     ht_probe *out, ht_error *err) {
    if (ht_prober_run(&((ht_live_engine *)self)->prober, index, request, out, err) != HT_OK)
        return ht_wrap(err, "searching the index in service");
    return HT_OK;
}

static double now_s(ht_engine *self) {
    return ht_clock_s() - ((ht_live_engine *)self)->started_s;
}

ht_live_engine ht_live_engine_make(const ht_milvus_target *target, const ht_query_set *query_set,
                                   ht_serving serving, double started_s) {
    ht_prober prober = ht_milvus_prober(target, query_set, serving);
    prober.paced = true;
    return (ht_live_engine){
        .base = {.traits = ht_prober_traits(&prober), .probe = probe, .now_s = now_s},
        .prober = prober,
        .started_s = started_s,
    };
}
