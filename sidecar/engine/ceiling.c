#include "engine/ceiling.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "engine/graph.h"
#include "index/search_params.h"
#include "workload/layout.h"
#include "workload/quantise.h"

#define SAMPLE_BYTES (32 * HT_MIB)
#define MOST_ROWS 30000
#define MOST_QUERIES 1000
#define MOST_CANDIDATES 200000 /* of all queries together */
#define MOST_CODES 12

/* The rows that an exact search over one code ranks first. Variants of a code share them. */
typedef struct {
    ht_shown name;
    ht_truth *ranking;
} ranked_code;

struct ht_ceiling_sample {
    ht_vectors rows, queries; /* prepared */
    ht_metric metric;         /* IP in place of COSINE, since no index scales its codes again */
    size_t k, deepest;
    ht_truth *truth;
    ht_random random;
    ranked_code codes[MOST_CODES];
    size_t code_count;
};

static ht_truth *rank(const ht_ceiling_sample *self, const ht_vectors *rows, size_t depth) {
    ht_truth *truth = ht_truth_new(&self->queries, self->metric, depth);
    int64_t *ids = ht_alloc(rows->count, sizeof *ids);
    for (size_t i = 0; i < rows->count; i++)
        ids[i] = (int64_t)i;
    ht_truth_add(truth, rows->values, ids, rows->count);
    ht_truth_finish(truth);
    free(ids);
    return truth;
}

static ht_code draw_rows(ht_ceiling_sample *self, const ht_corpus *corpus, ht_error *err) {
    ht_vector_space space = corpus->space;
    size_t wanted =
        HT_CLAMP(SAMPLE_BYTES / (space.dim * sizeof(float)), HT_MIN_INDEXED_ROWS, MOST_ROWS);
    void *stored = ht_alloc(1, ht_vector_bytes(space.type, space.dim));
    float *row = ht_alloc(space.dim, sizeof *row);
    ht_code code = HT_OK;
    for (size_t i = 0, left = corpus->matching; code == HT_OK && i < corpus->count; i++) {
        if (!corpus->rows[i].matches ||
            ht_random_below(&self->random, left--) >= wanted - self->rows.count)
            continue;
        code = ht_corpus_read(corpus, i, 1, stored, err);
        ht_vectors_decode(space.type, stored, 1, space.dim, row);
        ht_vectors_append(&self->rows, row, 1);
    }
    free(stored);
    free(row);
    return code;
}

ht_code ht_ceiling_sample_new(const ht_corpus *corpus, const ht_query_set *query_set, uint64_t seed,
                              ht_ceiling_sample **out, ht_error *err) {
    ht_vector_space space = corpus->space;
    ht_ceiling_sample *self = *out = ht_alloc(1, sizeof *self);
    self->rows.dim = self->queries.dim = space.dim;
    self->metric = space.metric == HT_COSINE ? HT_IP : space.metric;
    self->deepest = self->k = query_set->k;
    self->random = ht_random_make(seed, "ceiling");
    for (double refine_k = 1; (refine_k = ht_refine_k_after(refine_k, (int)self->k)) > 0;)
        self->deepest = (size_t)(refine_k * (double)self->k);
    HT_TRY(draw_rows(self, corpus, err));
    size_t queries = HT_CLAMP(MOST_CANDIDATES / self->deepest, 1, MOST_QUERIES);
    ht_vectors_append(&self->queries, ht_vectors_row(&query_set->queries, query_set->search.first),
                      HT_MIN(queries, query_set->search.count));
    ht_graph_prepare(space, self->rows.values, self->rows.count);
    ht_graph_prepare(space, self->queries.values, self->queries.count);
    self->truth = rank(self, &self->rows, self->k);
    return HT_OK;
}

void ht_ceiling_sample_free(ht_ceiling_sample *sample) {
    if (!sample)
        return;
    for (size_t i = 0; i < sample->code_count; i++)
        ht_truth_free(sample->codes[i].ranking);
    ht_truth_free(sample->truth);
    ht_vectors_free(&sample->rows);
    ht_vectors_free(&sample->queries);
    free(sample);
}

/* `code` is an sq_type, or the number of parts of a product quantiser. */
static ht_code ranking_by(ht_ceiling_sample *self, const char *code, const ht_stop *stop,
                          const ht_truth **out, ht_error *err) {
    size_t at = 0;
    while (at < self->code_count && strcmp(self->codes[at].name.text, code) != 0)
        at++;
    if (at == MOST_CODES)
        return ht_fail(err, HT_EINTERNAL, NULL, "more than %d quantisers", MOST_CODES);
    if (at == self->code_count) {
        HT_TRY(ht_stop_check(stop, err));
        ht_vectors decoded = {.dim = self->rows.dim};
        ht_vectors_append(&decoded, self->rows.values, self->rows.count);
        size_t parts = strtoul(code, NULL, 10);
        ht_code outcome =
            parts ? ht_quantise_product(&decoded, parts, &self->random, stop, err) : HT_OK;
        ht_quantise_scalar(&decoded, code, self->metric);
        if (outcome == HT_OK) {
            ht_text_copy(self->codes[at].name.text, sizeof self->codes[at].name.text, code);
            self->codes[self->code_count++].ranking = rank(self, &decoded, self->deepest);
        }
        ht_vectors_free(&decoded);
        HT_TRY(outcome);
    }
    *out = self->codes[at].ranking;
    return HT_OK;
}

/* The share of the true neighbours that are among the first k times refine_k of a ranking. */
static ht_ceiling share_within(const ht_ceiling_sample *self, const ht_truth *ranking,
                               double refine_k) {
    ht_hits *hits = ht_alloc(self->queries.count, sizeof *hits);
    int64_t *ids = ht_alloc(self->deepest, sizeof *ids);
    float *scores = ht_alloc(self->deepest, sizeof *scores);
    for (size_t query = 0; query < self->queries.count; query++) {
        size_t count;
        const ht_neighbour *ranked = ht_truth_neighbours(ranking, query, &count);
        count = HT_MIN(count, (size_t)(refine_k * (double)self->k));
        for (size_t i = 0; i < count; i++) {
            ids[i] = ranked[i].id;
            scores[i] = (float)(self->metric == HT_L2 ? ranked[i].distance : -ranked[i].distance);
        }
        hits[query] = ht_truth_score(self->truth, query, ids, scores, count);
    }
    ht_ceiling found = {.refine_k = refine_k};
    ht_recall_summarize(hits, self->queries.count, &found.recall, &found.recall_se);
    free(hits);
    free(ids);
    free(scores);
    return found;
}

ht_code ht_ceiling_measure(ht_ceiling_sample *sample, const ht_index_spec *index, double floor,
                           const ht_stop *stop, ht_ceiling *out, ht_error *err) {
    const char *code = ht_index_other(index, "sq_type", ht_index_other(index, "m", NULL));
    const char *store = ht_index_refine_type(index);
    const ht_truth *ranking;
    *out = (ht_ceiling){.recall = 1};
    if (!code || sample->rows.count == 0)
        return HT_OK;
    HT_TRY(ranking_by(sample, code, stop, &ranking, err));
    *out = share_within(sample, ranking, 1);
    if (!store) {
        out->refine_k = 0;
        return HT_OK;
    }
    for (double next; (next = ht_refine_k_after(out->refine_k, (int)sample->k)) > 0;) {
        ht_ceiling further = share_within(sample, ranking, next);
        if (!ht_refining_pays(out->recall, further.recall, floor))
            break;
        *out = further;
    }
    /* The second store has the last word on the order. */
    HT_TRY(ranking_by(sample, store, stop, &ranking, err));
    ht_ceiling of_store = share_within(sample, ranking, 1);
    if (of_store.recall < out->recall)
        *out = (ht_ceiling){of_store.recall, of_store.recall_se, out->refine_k};
    return HT_OK;
}
