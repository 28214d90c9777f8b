#include "source/estimate.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "common/units.h"
#include "search/evaluator.h"
#include "source/filter_locality.h"
#include "source/key_list.h"
#include "source/reading.h"

#define BATCH 20
#define FEWEST_CHECKED 48
#define MOST_CHECKED 480
#define SCAN_BATCH 48
#define USUAL_FLOOR 0.95
/* Of the misses that a floor allows, a check that finds none should leave only this in doubt. */
#define DOUBTED_SHARE 0.25
#define FETCH_KEYS 50000
/* A filter that leaves under 7% of a segment makes Milvus scan it exactly. */
#define SCAN_PARTS 17
/* Codes rank rows wrongly at any ef, so this many times k are fetched and scored exactly. */
#define QUANTISED_DEPTH 8

typedef struct {
    const ht_source *source;
    ht_query_set *query_set;
    ht_key_list pending; /* keys whose rows the query set has yet to see */
} gathering;

static ht_code show_to_query_set(void *context, const ht_milvus_page *page, ht_error *err) {
    (void)err;
    ht_query_set_add_page(context, page);
    return HT_OK;
}

static ht_code fetch_pending(gathering *self, ht_error *err) {
    const ht_milvus_target *target = &self->source->target;
    ht_milvus_reader reader = {target->key, target->vector, target->scope, show_to_query_set,
                               self->query_set};
    ht_code code =
        ht_milvus_fetch(target->ref, &reader, self->pending.items, self->pending.count, err);
    ht_key_list_free(&self->pending);
    return code;
}

/* Searches, then rests for as long as that took. The caller frees `hits`. */
static ht_code gather(gathering *self, ht_span queries, const char *filter, int k, int ef,
                      ht_milvus_hits *hits, ht_error *err) {
    const ht_milvus_target *target = &self->source->target;
    size_t row_bytes = ht_vector_bytes(self->query_set->space.type, self->query_set->space.dim);
    ht_milvus_search_request request = {.key = target->key,
                                        .vector = target->vector,
                                        .scope = {filter, target->scope.partitions},
                                        .queries = (const char *)self->query_set->stored +
                                                   queries.first * row_bytes,
                                        .count = queries.count,
                                        .k = k,
                                        .ef = HT_MAX(ef, k)};
    HT_TRY(ht_milvus_search(target->ref, &request, hits, err));
    for (size_t i = 0; i < hits->offsets[queries.count]; i++)
        ht_key_list_add(&self->pending,
                        (ht_milvus_key){hits->ids[i], hits->texts ? hits->texts[i] : NULL});
    if (self->pending.count >= FETCH_KEYS)
        HT_TRY(fetch_pending(self, err));
    return ht_sleep(hits->seconds, target->ref.stop, err);
}

static ht_code gather_by_scanning(gathering *self, ht_span queries, ht_error *err) {
    const ht_milvus_target *target = &self->source->target;
    const char *key = target->key->name, *own = target->scope.filter;
    ht_code code = HT_OK;
    for (int part = 0; code == HT_OK && part < SCAN_PARTS; part++) {
        /* A negative key leaves a negative remainder. */
        char *filter = ht_format("(%s %% %d == %d or %s %% %d == %d)%s%s%s", key, SCAN_PARTS, part,
                                 key, SCAN_PARTS, part - SCAN_PARTS, own ? " and (" : "",
                                 own ? own : "", own ? ")" : "");
        ht_milvus_hits hits = {0};
        code = gather(self, queries, filter, target->k, target->k, &hits, err);
        ht_milvus_hits_free(&hits);
        free(filter);
    }
    return code;
}

/* Each checked query costs Milvus a scan of every row, so only as many are checked as the floors
 * need. */
static size_t queries_to_check(const ht_source *source, const ht_target *goal, size_t all) {
    if (source->target.key->kind != HT_FIELD_INT64 || ht_milvus_is_lite(source->target.ref.milvus))
        return 0;
    double allowed = 1 - (goal->min_recall > 0 ? goal->min_recall : USUAL_FLOOR);
    if (goal->min_hard_recall > 0)
        allowed = fmin(allowed, (1 - goal->min_hard_recall) * HT_HARD_SHARE);
    double needed = ht_bound_queries_needed(1 - DOUBTED_SHARE * allowed, goal->confidence);
    return HT_MIN((size_t)HT_CLAMP(needed, FEWEST_CHECKED, MOST_CHECKED), all);
}

/* `answers` are the reference's, `batch` queries to each. */
static void check_reference(ht_query_set *query_set, const ht_milvus_hits *answers, size_t batch,
                            double confidence, ht_estimate *out) {
    ht_hits scored[MOST_CHECKED];
    for (size_t i = 0; i < out->checked; i++) {
        const ht_milvus_hits *hits = &answers[i / batch];
        size_t first = hits->offsets[i % batch];
        scored[i] = ht_truth_score(query_set->truth, i, hits->ids + first, hits->scores + first,
                                   hits->offsets[i % batch + 1] - first);
    }
    ht_probe probe = {0};
    ht_recall_summarize(scored, out->checked, &probe.recall, &probe.recall_se);
    ht_bound bound = ht_bound_make(&(ht_engine_traits){.k = (int)query_set->k}, confidence);
    out->recall = probe.recall;
    out->recall_lower = ht_bound_lower(
        &bound, probe.recall, ht_bound_observations(&bound, &probe, out->checked), out->checked);
    /* The checked queries have their true neighbours, so only the others need correcting. */
    double unchecked = 1 - (double)out->checked / (double)query_set->queries.count;
    query_set->truth_recall = 1 - unchecked * (1 - out->recall);
    query_set->truth_margin = unchecked > 0 ? out->recall - out->recall_lower : 0;
}

static ht_code solve(const ht_source *source, const ht_target *goal, ht_query_set *query_set,
                     ht_estimate *out, ht_error *err) {
    const ht_milvus_target *target = &source->target;
    int k = source->index.kind->code == HT_CODE_RAW
                ? target->k
                : HT_MIN(QUANTISED_DEPTH * target->k, HT_MILVUS_MAX_ROWS);
    size_t capacity = ht_milvus_search_capacity(target->key, target->vector, k);
    size_t all = query_set->queries.count, batch = HT_MIN(BATCH, capacity);
    size_t scan_batch = HT_MIN(SCAN_BATCH, capacity), batches = (all + batch - 1) / batch;
    out->checked = queries_to_check(source, goal, all);
    gathering state = {.source = source, .query_set = query_set};
    ht_milvus_hits *answers = ht_alloc(batches, sizeof *answers);
    ht_code code = HT_OK;
    for (size_t at = 0; code == HT_OK && at < all; at += batch) {
        code = gather(&state, (ht_span){at, HT_MIN(batch, all - at)}, target->scope.filter, k,
                      out->ef, &answers[at / batch], err);
        if (at >= out->checked)
            ht_milvus_hits_free(&answers[at / batch]);
    }
    for (size_t at = 0; code == HT_OK && at < out->checked; at += scan_batch)
        code =
            gather_by_scanning(&state, (ht_span){at, HT_MIN(scan_batch, out->checked - at)}, err);
    if (code == HT_OK && state.pending.count)
        code = fetch_pending(&state, err);
    ht_truth_finish(query_set->truth);
    if (code == HT_OK && out->checked)
        check_reference(query_set, answers, batch, goal->confidence, out);
    for (size_t at = 0; at < out->checked; at += batch)
        ht_milvus_hits_free(&answers[at / batch]);
    free(answers);
    ht_key_list_free(&state.pending);
    return code;
}

typedef struct {
    const ht_source *source;
    const ht_queries *queries;
    ht_corpus *corpus;
    double share;
    bool matches, only_matching;
} sampling;

static ht_code offer_page(void *context, const ht_milvus_page *page, ht_error *err) {
    const sampling *self = context;
    size_t row_bytes = ht_vector_bytes(self->source->space.type, self->source->space.dim);
    for (size_t i = 0; i < page->count; i++)
        HT_TRY(ht_corpus_offer(self->corpus, (const char *)page->vectors + i * row_bytes,
                               page->keys[i].id, self->matches, err));
    return HT_OK;
}

static ht_code sample_keys(void *context, const ht_milvus_page *page, ht_error *err) {
    sampling *self = context;
    const ht_milvus_target *target = &self->source->target;
    ht_milvus_key *keys = ht_alloc(page->count, sizeof *keys);
    size_t count = 0;
    for (size_t i = 0; i < page->count; i++)
        if (ht_random_uniform(&self->corpus->random) < self->share &&
            !ht_queries_hold_out(self->queries, page->keys[i].id))
            keys[count++] = page->keys[i];
    ht_milvus_reader reader = {target->key, target->vector, ht_source_unfiltered(self->source),
                               offer_page, self};
    ht_code code = count ? ht_milvus_fetch(target->ref, &reader, keys, count, err) : HT_OK;
    free(keys);
    return code;
}

static ht_code sample_pass(void *context, ht_milvus_scope scope, bool matches, ht_error *err) {
    sampling *self = context;
    const ht_milvus_target *target = &self->source->target;
    ht_milvus_reader reader = {target->key, NULL, scope, sample_keys, self};
    self->matches = matches;
    return matches || !self->only_matching ? ht_milvus_scan(target->ref, &reader, err) : HT_OK;
}

/* Draws somewhat too many rows, and the corpus keeps as many as it wants. */
ht_code ht_source_sample(const ht_source *source, const ht_queries *queries, bool only_matching,
                         ht_corpus *corpus, ht_error *err) {
    double rows = (double)(only_matching ? source->matching : source->rows);
    sampling state = {source, queries,      corpus, 1.25 * (double)corpus->max_rows / rows,
                      true,   only_matching};
    HT_TRY(ht_passes_run(source, sample_pass, &state, err));
    ht_corpus_seal(corpus);
    return HT_OK;
}

static void warn(ht_run *run, const ht_estimate *estimate) {
    char *check =
        estimate->checked
            ? ht_format("That found %.4f of the true neighbours of %zu queries, and recall is "
                        "scaled by it. The lower bound allows for as little as %.4f; raise "
                        "max-read-size for a tighter one.",
                        estimate->recall, estimate->checked, estimate->recall_lower)
            : ht_format("Checking that takes Milvus's exact scan and INT64 keys, so recall "
                        "may be too high.");
    ht_notice(&run->notices, "estimated-neighbours",
              "The collection is larger than max-read-size, so today's recall is an estimate "
              "against its own index at ef %d. %s",
              estimate->ef, check);
    free(check);
}

ht_code ht_source_estimate(ht_run *run, const ht_source *source, const ht_queries *queries,
                           ht_query_set *query_set, ht_corpus *corpus, ht_estimate *out,
                           ht_error *err) {
    *out = (ht_estimate){.ef = run->search->space.ef.hi, .recall = 1, .recall_lower = 1};
    if (!ht_index_has_graph(&source->index) || out->ef < 4 * run->search->space.ef.lo)
        return ht_fail(
            err, HT_EINPUT, "raise max-read-size",
            "%s is larger than max-read-size, and an estimate needs an HNSW index and an "
            "ef-range that spans a factor of 4",
            source->collection.name);
    ht_run_step(run, 0, "Estimating the neighbours of %s queries with ef=%d",
                ht_show_count((double)query_set->queries.count).text, out->ef);
    if (solve(source, run->target, query_set, out, err) != HT_OK)
        return ht_wrap(err, "estimating the neighbours");
    warn(run, out);
    if (!corpus)
        return HT_OK;
    ht_run_step(run, 0, "Sampling rows for the trials");
    if (ht_source_sample(source, queries, false, corpus, err) != HT_OK)
        return ht_wrap(err, "sampling rows");
    return ht_filter_locality_mirror(run, source, query_set, corpus, err);
}
