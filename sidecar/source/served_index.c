#include "source/served_index.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"

#define PROBE_QUERIES 16
#define PROBE_K 50
#define PROBE_REFINE_K 4

/* Sums, since refining at refine_k 1 already changes the order. */
static ht_code hash_hits(ht_milvus_ref ref, ht_milvus_search_request request, double refine_k,
                         uint64_t hashes[PROBE_QUERIES], ht_error *err) {
    ht_milvus_hits hits;
    request.refine_k = refine_k;
    HT_TRY(ht_milvus_search(ref, &request, &hits, err));
    for (size_t query = 0; query < PROBE_QUERIES; query++)
        for (size_t at = hits.offsets[query]; at < hits.offsets[query + 1]; at++)
            hashes[query] += ht_hash(&hits.ids[at], sizeof hits.ids[at], 0);
    ht_milvus_hits_free(&hits);
    return HT_OK;
}

/* Whether refine_k changes which rows are found. No row has been read yet, so the queries are
 * random, and of several lengths. A write could change the hits too, but would not change them
 * back. */
static ht_code refines(const ht_milvus_target *target, ht_milvus_scope scope, bool *out,
                       ht_error *err) {
    size_t dim = target->vector->dim;
    ht_random random = ht_random_make(0, "refinement");
    float *queries = ht_alloc(PROBE_QUERIES * dim, sizeof *queries);
    for (size_t i = 0; i < PROBE_QUERIES * dim; i++)
        queries[i] = (float)(ht_random_normal(&random) * pow(10, (double)(i / dim % 4) - 1));
    void *stored = ht_alloc(PROBE_QUERIES, ht_vector_bytes(target->vector->vector_type, dim));
    ht_vectors_encode(target->vector->vector_type, queries, PROBE_QUERIES, dim, stored);
    ht_milvus_search_request request = {.key = target->key,
                                        .vector = target->vector,
                                        .scope = scope,
                                        .queries = stored,
                                        .count = PROBE_QUERIES,
                                        .k = PROBE_K,
                                        .ef = PROBE_K * PROBE_REFINE_K};
    uint64_t hashes[3][PROBE_QUERIES] = {0};
    ht_code code = HT_OK;
    for (size_t turn = 0; code == HT_OK && turn < 3; turn++)
        code = hash_hits(target->ref, request, turn == 1 ? PROBE_REFINE_K : 1, hashes[turn], err);
    for (size_t query = 0; query < PROBE_QUERIES; query++)
        *out |= hashes[0][query] == hashes[2][query] && hashes[0][query] != hashes[1][query];
    free(queries);
    free(stored);
    return code;
}

static ht_code reveal(const ht_milvus_target *target, ht_milvus_scope scope, ht_index_spec *index,
                      ht_error *err) {
    ht_milvus *milvus = target->ref.milvus;
    ht_vector_type type = target->vector->vector_type;
    int release = ht_server_release(ht_milvus_version(milvus));
    bool refined = false;
    if (ht_milvus_is_service(milvus)) {
        *index = (ht_index_spec){&ht_auto_service, "AUTOINDEX", .metric = index->metric};
    } else if (!index->kind->automatic || ht_milvus_is_lite(milvus)) {
        return HT_OK;
    } else if (type == HT_BINARY && release >= ht_auto_binary.since) {
        *index = (ht_index_spec){&ht_auto_binary, "AUTOINDEX", .metric = index->metric};
        ht_index_set(index, "nlist", "1024");
    } else if (release >= 205) { /* the first whose configuration can ask for refinement */
        HT_TRY(refines(target, scope, &refined, err));
    }
    if (refined) {
        index->kind = &ht_auto_refined;
        ht_index_set(index, "sq_type", "SQ4U");
        ht_index_set(index, "refine", "true");
        ht_index_set(index, "refine_type", type == HT_BFLOAT16 ? "BF16" : "FP16");
    }
    return HT_OK;
}

static ht_knob usual_knob(const ht_run *run, const ht_index_spec *index, bool lite) {
    const char *name = index->kind->search_knob;
    ht_range beams = run->search->space.ef;
    ht_knob knob = {{name, HT_MAX(lite ? 64 : 16, (int)run->workload->k), 0}, false, beams};
    if (!name) {
        knob.range = (ht_range){knob.today.value, knob.today.value};
    } else if (strcmp(name, "level") == 0) {
        knob.today.value = 1;
        knob.range = (ht_range){1, 10};
    } else if (strcmp(name, "nprobe") == 0) {
        long lists = strtol(ht_index_other(index, "nlist", "128"), NULL, 10);
        knob.range = (ht_range){1, (int)HT_CLAMP(lists, 1, beams.hi)};
        knob.today.value = HT_MIN(lite ? 10 : 8, knob.range.hi);
    }
    return knob;
}

static void take_given(ht_run *run, const ht_index_spec *index, ht_knob *knob) {
    const ht_workload_options *workload = run->workload;
    ht_search_params sent = workload->sent;
    bool fits = sent.knob && knob->today.knob && strcmp(sent.knob, knob->today.knob) == 0;
    knob->given = fits || (workload->ef && ht_index_has_graph(index));
    if (knob->given)
        knob->today.value = fits ? sent.value : (int)workload->ef;
    if (ht_index_refine_type(index))
        knob->today.refine_k = fmax(sent.refine_k, 1);
    const char *idle = sent.knob && !fits                     ? sent.knob
                       : sent.refine_k > knob->today.refine_k ? "refine_k"
                                                              : NULL;
    if (idle)
        ht_notice(&run->notices, "ignored-parameter",
                  "The index in service is %s, which ignores %s.", ht_index_show_kind(index).text,
                  idle);
}

static void explain(ht_run *run, const ht_index_spec *index, const ht_knob *knob) {
    const char *name = knob->today.knob;
    if (!name)
        ht_notice(&run->notices, "no-ef",
                  "The index in service is %s, which has no ef. It was measured with its default "
                  "search parameters.",
                  index->type);
    else if (!ht_index_has_graph(index) && !knob->given)
        ht_notice(
            &run->notices, "no-ef",
            "The index in service is %s, which has no ef but %s. Today's is assumed to be the "
            "server's default, %d. If the application sends one, give it in %ssearch-params.",
            index->type, name, knob->today.value, run->hooks->request ? "" : "--");
    if (index->kind == &ht_auto_refined)
        ht_notice(
            &run->notices, "assumed-index",
            "Milvus does not report how this AUTOINDEX was built, but refine_k changes its hits. "
            "So it is taken to be the default since Milvus 2.6.10: HNSW_SQ with M=%d, "
            "efConstruction=%d and 4-bit codes (SQ4U), refined by %s.",
            index->graph.m, index->graph.efc, ht_index_refine_type(index));
    else if (index->assumed)
        ht_notice(&run->notices, "assumed-index",
                  "Milvus does not report how this %s index was built. M=%d, efConstruction=%d and "
                  "the size are assumed from its defaults.",
                  index->type, index->graph.m, index->graph.efc);
}

ht_code ht_served_index_identify(ht_run *run, ht_milvus_target *target, ht_milvus_scope scope,
                                 ht_index_spec *index, ht_knob *knob, ht_error *err) {
    if (reveal(target, scope, index, err) != HT_OK)
        return ht_wrap(err, "finding out what the AUTOINDEX is");
    *knob = usual_knob(run, index, ht_milvus_is_lite(target->ref.milvus));
    take_given(run, index, knob);
    target->knob = knob->today.knob;
    target->refine_k = knob->today.refine_k;
    explain(run, index, knob);
    return HT_OK;
}
