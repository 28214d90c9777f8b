#include "job/estimate.h"

#include <stdlib.h>

#include "common/memory.h"
#include "common/units.h"
#include "job/clumps.h"
#include "job/passes.h"
#include "job/reading.h"
#include "job/row_picks.h"

#define BATCH 20
#define CHECKED_QUERIES 48
#define FETCH_KEYS 50000
/* A filter that leaves under 7% of a segment makes Milvus scan it exactly. */
#define SCAN_PARTS 17

typedef struct {
    const ht_source *source;
    ht_exam *exam;
    ht_row_picks pending; /* keys whose rows the exam has yet to see */
} gathering;

static ht_code show_to_exam(void *context, const ht_milvus_page *page, ht_error *err) {
    (void)err;
    ht_exam_add_page(context, page);
    return HT_OK;
}

static ht_code fetch_pending(gathering *self, ht_error *err) {
    const ht_milvus_target *target = &self->source->target;
    ht_milvus_reader reader = {target->key, target->vector, target->scope, show_to_exam,
                               self->exam};
    ht_code code =
        ht_milvus_fetch(target->ref, &reader, self->pending.keys, self->pending.count, err);
    ht_row_picks_free(&self->pending);
    return code;
}

/* Searches, then rests for as long as that took. The caller frees `hits`. */
static ht_code gather(gathering *self, ht_span queries, const char *filter, int ef,
                      ht_milvus_hits *hits, ht_error *err) {
    const ht_milvus_target *target = &self->source->target;
    size_t row_bytes = ht_vector_bytes(self->exam->space.type, self->exam->space.dim);
    ht_milvus_search_request request = {.key = target->key,
                                        .vector = target->vector,
                                        .scope = {filter, target->scope.partitions},
                                        .queries = (const char *)self->exam->stored +
                                                   queries.first * row_bytes,
                                        .count = queries.count,
                                        .k = target->k,
                                        .ef = ef};
    HT_TRY(ht_milvus_search(target->ref, &request, hits, err));
    for (size_t i = 0; i < hits->offsets[queries.count]; i++)
        ht_row_picks_add(&self->pending,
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
        code = gather(self, queries, filter, target->k, &hits, err);
        ht_milvus_hits_free(&hits);
        free(filter);
    }
    return code;
}

static double recall_of(const ht_exam *exam, const ht_milvus_hits *hits, size_t count) {
    ht_hits scored[CHECKED_QUERIES];
    for (size_t i = 0; i < count; i++) {
        size_t first = hits->offsets[i];
        scored[i] = ht_truth_score(exam->truth, i, hits->ids + first, hits->scores + first,
                                   hits->offsets[i + 1] - first);
    }
    double recall, standard_error;
    ht_recall_summarize(scored, count, &recall, &standard_error);
    return recall;
}

static ht_code solve(const ht_source *source, ht_exam *exam, ht_estimate *out, ht_error *err) {
    const ht_milvus_target *target = &source->target;
    size_t capacity = ht_milvus_search_capacity(target->key, target->vector, target->k);
    size_t all = exam->queries.count, batch = HT_MIN(BATCH, capacity);
    ht_span first = {0, HT_MIN(HT_MIN(CHECKED_QUERIES, capacity), all)};
    gathering state = {.source = source, .exam = exam};
    ht_milvus_hits reference = {0};
    ht_code code = gather(&state, first, target->scope.filter, out->ef, &reference, err);
    for (size_t at = first.count; code == HT_OK && at < all; at += batch) {
        ht_milvus_hits hits = {0};
        code = gather(&state, (ht_span){at, HT_MIN(batch, all - at)}, target->scope.filter, out->ef,
                      &hits, err);
        ht_milvus_hits_free(&hits);
    }
    if (code == HT_OK && target->key->kind == HT_FIELD_INT64 &&
        !ht_milvus_is_lite(target->ref.milvus)) {
        out->checked = first.count;
        code = gather_by_scanning(&state, first, err);
    }
    if (code == HT_OK && state.pending.count)
        code = fetch_pending(&state, err);
    ht_truth_finish(exam->truth);
    if (code == HT_OK && out->checked)
        exam->truth_recall = out->recall = recall_of(exam, &reference, out->checked);
    ht_milvus_hits_free(&reference);
    ht_row_picks_free(&state.pending);
    return code;
}

typedef struct {
    const ht_source *source;
    const ht_queries *queries;
    ht_corpus *corpus;
    double share;
    bool matches;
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
    return ht_milvus_scan(target->ref, &reader, err);
}

/* Draws somewhat too many rows, and the corpus keeps as many as it wants. */
static ht_code sample_rows(const ht_source *source, const ht_queries *queries, ht_corpus *corpus,
                           ht_error *err) {
    sampling state = {source, queries, corpus,
                      1.25 * (double)corpus->max_rows / (double)source->rows, true};
    HT_TRY(ht_passes_run(source, sample_pass, &state, err));
    ht_corpus_seal(corpus);
    return HT_OK;
}

static void warn(ht_run *run, const ht_estimate *estimate) {
    char *check =
        estimate->checked
            ? ht_format("That found %.4f of the true neighbours of %zu queries, and recall "
                        "is scaled by it.",
                        estimate->recall, estimate->checked)
            : ht_format("Checking that takes Milvus's exact scan and INT64 keys, so recall "
                        "may be too high.");
    ht_notice(&run->notices, "estimated-neighbours",
              "The collection is larger than max-read-size, so today's recall is an estimate "
              "against its own index at ef %d. %s",
              estimate->ef, check);
    free(check);
}

ht_code ht_source_estimate(ht_run *run, const ht_source *source, const ht_queries *queries,
                           ht_exam *exam, ht_corpus *corpus, ht_estimate *out, ht_error *err) {
    *out = (ht_estimate){.ef = run->options->space.ef.hi, .recall = 1};
    if (source->params.m == 0 || out->ef < 4 * run->options->space.ef.lo)
        return ht_fail(
            err, HT_EINPUT, "raise max-read-size",
            "%s is larger than max-read-size, and an estimate needs an HNSW index and an "
            "ef-range that spans a factor of 4",
            source->collection.name);
    ht_run_step(run, 0, "Estimating the neighbours of %s queries with ef=%d",
                ht_show_count((double)exam->queries.count).text, out->ef);
    if (solve(source, exam, out, err) != HT_OK)
        return ht_wrap(err, "estimating the neighbours");
    warn(run, out);
    if (!corpus)
        return HT_OK;
    ht_run_step(run, 0, "Sampling rows for the stand-in");
    if (sample_rows(source, queries, corpus, err) != HT_OK)
        return ht_wrap(err, "sampling rows");
    return ht_clumps_mirror(run, source, exam, corpus, err);
}
