#include "source/synthetic_queries.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "engine/holdout.h"
#include "source/key_list.h"
#include "source/source.h"
#include "workload/synthetic.h"

#define SEARCH_BATCH 100

/* A few chosen rows of the source: their keys first, then their vectors in the same order. */

/* Starts as {0}. */
typedef struct {
    ht_key_list keys;
    ht_vectors vectors; /* once fetched, like `found` */
    bool *found;        /* false for a row that is gone, or whose vector is null */
} ht_row_picks;

static void row_picks_free(ht_row_picks *picks) {
    ht_key_list_free(&picks->keys);
    free(picks->found);
    ht_vectors_free(&picks->vectors);
    *picks = (ht_row_picks){0};
}

typedef struct {
    int64_t id;
    size_t position;
} place;

typedef struct {
    ht_row_picks *picks;
    place *places; /* by id */
    ht_vector_type type;
} fetching;

static int by_id(const void *left, const void *right) {
    int64_t a = ((const place *)left)->id, b = ((const place *)right)->id;
    return (a > b) - (a < b);
}

static ht_code store_page(void *context, const ht_milvus_page *page, ht_error *err) {
    (void)err;
    const fetching *self = context;
    ht_row_picks *picks = self->picks;
    size_t dim = picks->vectors.dim, row_bytes = ht_vector_bytes(self->type, dim);
    for (size_t i = 0; i < page->count; i++) {
        place wanted = {.id = page->keys[i].id};
        const place *at = bsearch(&wanted, self->places, picks->keys.count, sizeof wanted, by_id);
        while (at && at > self->places && at[-1].id == wanted.id)
            at--;
        for (; at && at < self->places + picks->keys.count && at->id == wanted.id; at++) {
            ht_vectors_decode(self->type, (const char *)page->vectors + i * row_bytes, 1, dim,
                              ht_vectors_row(&picks->vectors, at->position));
            picks->found[at->position] = true;
        }
    }
    return HT_OK;
}

static ht_code row_picks_fetch(ht_row_picks *picks, const ht_source *source, ht_error *err) {
    size_t count = picks->keys.count, dim = source->space.dim, distinct = 0;
    picks->vectors = (ht_vectors){ht_alloc(count, dim * sizeof(float)), count, dim, count};
    picks->found = ht_alloc(count, sizeof *picks->found);
    fetching state = {picks, ht_alloc(count, sizeof(place)), source->space.type};
    for (size_t i = 0; i < count; i++)
        state.places[i] = (place){picks->keys.items[i].id, i};
    qsort(state.places, count, sizeof(place), by_id);
    ht_milvus_key *keys = ht_alloc(count, sizeof *keys);
    for (size_t i = 0; i < count; i++)
        if (i == 0 || state.places[i].id != state.places[i - 1].id)
            keys[distinct++] = picks->keys.items[state.places[i].position];
    ht_milvus_reader reader = {source->target.key, source->target.vector,
                               ht_source_unfiltered(source), store_page, &state};
    ht_code code =
        distinct ? ht_milvus_fetch(source->target.ref, &reader, keys, distinct, err) : HT_OK;
    free(keys);
    free(state.places);
    return code;
}

typedef struct {
    ht_row_picks *picks;
    size_t slots, seen;
    ht_random *random;
} key_sampling;

static ht_code sample_page(void *context, const ht_milvus_page *page, ht_error *err) {
    (void)err;
    key_sampling *self = context;
    ht_row_picks *picks = self->picks;
    for (size_t i = 0; i < page->count; i++) {
        size_t slot = ht_random_reservoir_slot(self->random, self->seen++, self->slots);
        if (slot < self->slots)
            ht_key_list_put(&picks->keys, slot, page->keys[i]);
    }
    return HT_OK;
}

static void keep_usable(ht_row_picks *picks, ht_vector_space space) {
    size_t kept = 0;
    for (size_t i = 0; i < picks->keys.count; i++) {
        if (!picks->found[i] || ht_query_is_void(ht_vectors_row(&picks->vectors, i), space)) {
            free(picks->keys.items[i].text);
            continue;
        }
        memmove(ht_vectors_row(&picks->vectors, kept), ht_vectors_row(&picks->vectors, i),
                picks->vectors.dim * sizeof(float));
        picks->found[kept] = true;
        picks->keys.items[kept++] = picks->keys.items[i];
    }
    picks->keys.count = picks->vectors.count = kept;
}

/* Up to `count` rows drawn evenly from all the keys, in a random order, fetched and all found.
 * Those that would make void queries are left out. */
static ht_code row_picks_sample(ht_row_picks *picks, const ht_source *source, size_t count,
                                ht_random *random, ht_error *err) {
    key_sampling state = {.picks = picks, .slots = count, .random = random};
    ht_milvus_reader reader = {source->target.key, NULL, ht_source_unfiltered(source), sample_page,
                               &state};
    HT_TRY(ht_milvus_scan(source->target.ref, &reader, err));
    ht_random_shuffle(random, picks->keys.items, picks->keys.count, sizeof *picks->keys.items);
    HT_TRY(row_picks_fetch(picks, source, err));
    keep_usable(picks, source->space);
    return HT_OK;
}

static ht_code search_around(const ht_source *source, const ht_row_picks *seeds, size_t first,
                             size_t count, ht_milvus_hits *hits, ht_error *err) {
    ht_vector_space space = source->space;
    void *stored = ht_alloc(count, ht_vector_bytes(space.type, space.dim));
    ht_vectors_encode(space.type, ht_vectors_row(&seeds->vectors, first), count, space.dim, stored);
    ht_milvus_search_request request = {.key = source->target.key,
                                        .vector = source->target.vector,
                                        .scope = ht_source_unfiltered(source),
                                        .queries = stored,
                                        .count = count,
                                        .k = HT_SYNTHETIC_NEIGHBOURS + 1,
                                        .ef = HT_SYNTHETIC_NEIGHBOURS + 1};
    ht_code code = ht_milvus_search(source->target.ref, &request, hits, err);
    free(stored);
    if (code != HT_OK)
        return code;
    return ht_sleep(hits->seconds, source->target.ref.stop, err); /* leave it to its users */
}

/* Adds the keys of a and b to `steps`, unless the seed has fewer than two neighbours. */
static bool pick_step(const ht_milvus_hits *hits, size_t query, int64_t seed_id, ht_random *random,
                      ht_row_picks *steps) {
    size_t others[HT_SYNTHETIC_NEIGHBOURS], count = 0, ranks[2];
    for (size_t at = hits->offsets[query]; at < hits->offsets[query + 1]; at++)
        if (hits->ids[at] != seed_id && count < HT_COUNT(others))
            others[count++] = at;
    if (count < 2)
        return false;
    ht_synthetic_pick(random, count, &ranks[0], &ranks[1]);
    for (size_t i = 0; i < HT_COUNT(ranks); i++) {
        size_t at = others[ranks[i]];
        ht_key_list_add(&steps->keys,
                        (ht_milvus_key){hits->ids[at], hits->texts ? hits->texts[at] : NULL});
    }
    return true;
}

/* Makes `per_seed` queries from each seed of `span` that allows it, until `out` has `goal`. */
static ht_code make_round(const ht_source *source, const ht_row_picks *seeds, ht_span span,
                          size_t goal, double step, size_t per_seed, ht_random *random,
                          ht_vectors *out, ht_error *err) {
    ht_vector_space space = source->space;
    size_t end = span.first + HT_MIN(span.count, (goal - out->count + per_seed - 1) / per_seed),
           made = 0;
    size_t batch =
        HT_MIN(SEARCH_BATCH, ht_milvus_search_capacity(source->target.key, source->target.vector,
                                                       HT_SYNTHETIC_NEIGHBOURS + 1));
    size_t *origins = ht_alloc(span.count * per_seed, sizeof *origins);
    float *query = ht_alloc(space.dim, sizeof *query);
    ht_row_picks steps = {0};
    ht_code code = HT_OK;
    for (size_t first = span.first; code == HT_OK && first < end; first += batch) {
        size_t count = HT_MIN(batch, end - first);
        ht_milvus_hits hits = {0};
        code = search_around(source, seeds, first, count, &hits, err);
        for (size_t i = 0; code == HT_OK && i < count * per_seed; i++)
            if (pick_step(&hits, i % count, seeds->keys.items[first + i % count].id, random,
                          &steps))
                origins[made++] = first + i % count;
        ht_milvus_hits_free(&hits);
    }
    if (code == HT_OK)
        code = row_picks_fetch(&steps, source, err);
    for (size_t i = 0; code == HT_OK && i < made && out->count < goal; i++) {
        if (!steps.found[2 * i] || !steps.found[2 * i + 1])
            continue;
        ht_synthetic_query(ht_vectors_row(&seeds->vectors, origins[i]),
                           ht_vectors_row(&steps.vectors, 2 * i),
                           ht_vectors_row(&steps.vectors, 2 * i + 1), step, space.dim, space.type,
                           space.metric, query);
        if (!ht_query_is_void(query, space))
            ht_vectors_append(out, query, 1);
    }
    row_picks_free(&steps);
    free(origins);
    free(query);
    return code;
}

static ht_code make_queries(const ht_source *source, const ht_row_picks *seeds, size_t held_out,
                            size_t synthetic, double step, size_t per_seed, ht_random *random,
                            ht_queries *queries, ht_error *err) {
    ht_vectors *vectors = &queries->vectors;
    queries->held_out = HT_MIN(held_out, seeds->keys.count / 2 + seeds->keys.count / 4);
    queries->held_ids = ht_alloc(queries->held_out, sizeof *queries->held_ids);
    for (size_t i = 0; i < queries->held_out; i++) {
        queries->held_ids[i] = seeds->keys.items[i].id;
        ht_vectors_append(vectors, ht_vectors_row(&seeds->vectors, i), 1);
    }
    ht_queries_sort_held(queries);

    /* A small collection's rows are each synthetic several times, in different directions. */
    ht_span rest = {queries->held_out, seeds->keys.count - queries->held_out};
    size_t goal = queries->held_out + HT_MIN(synthetic, 10 * rest.count);
    for (size_t had = SIZE_MAX; vectors->count < goal && vectors->count != had;) {
        had = vectors->count;
        HT_TRY(make_round(source, seeds, rest, goal, step, per_seed, random, vectors, err));
    }
    if (vectors->count == queries->held_out)
        return ht_fail(err, HT_EINPUT, "give real queries with --queries",
                       "%s has fewer than 3 rows to make queries from", source->collection.name);
    return HT_OK;
}

typedef struct {
    ht_milvus_key key;
    const float *row;
} keyed_row;

static int by_key(const void *left, const void *right) {
    const ht_milvus_key *a = left, *b = right;
    return a->text ? strcmp(a->text, b->text) : (a->id > b->id) - (a->id < b->id);
}

/* Keys mostly rise with the time of insertion, so rows that are near in key share a segment. */
static ht_vectors sample_in_key_order(const ht_row_picks *seeds, size_t most) {
    size_t count = HT_MIN(seeds->keys.count, most);
    keyed_row *rows = ht_alloc(count, sizeof *rows);
    for (size_t i = 0; i < count; i++)
        rows[i] = (keyed_row){seeds->keys.items[i], ht_vectors_row(&seeds->vectors, i)};
    qsort(rows, count, sizeof *rows, by_key);
    ht_vectors sample = {.dim = seeds->vectors.dim};
    for (size_t i = 0; i < count; i++)
        ht_vectors_append(&sample, rows[i].row, 1);
    free(rows);
    return sample;
}

static ht_code measure_corrections(ht_run *run, const ht_source *source, const ht_row_picks *seeds,
                                   bool for_trials, double *step, ht_queries *queries,
                                   ht_error *err) {
    ht_holdout_plan plan = {.space = source->space,
                            .params = source->index.graph,
                            .k = (size_t)run->workload->k,
                            .queries = (size_t)run->workload->query_count,
                            .matching_share = (double)source->matching / (double)source->rows,
                            .layout = &source->layout,
                            .seed = (uint64_t)run->search->seed,
                            .stop = run->stop};
    ht_graph_params typical = ht_holdout_typical_trial(run->search->space, source->index.graph);
    ht_vectors sample =
        sample_in_key_order(seeds, ht_holdout_sample_rows(source->rows, source->space.dim));
    ht_code code = HT_OK;
    if (ht_index_has_graph(&source->index) && ht_layout_indexed_rows(&source->layout) > 0) {
        code = ht_holdout_measure(&plan, &sample, step, &queries->live_correction, err);
        if (code == HT_OK && queries->live_correction.count == 0)
            ht_notice(&run->notices, "uncorrected-queries",
                      "The bias of the synthetic queries could not be measured, since %s. Misses "
                      "may be several times as many as shown.",
                      sample.count ? "too few rows can serve as queries"
                                   : "this hnswtune was built without hnswlib");
    } else if (!ht_index_has_graph(&source->index) && source->target.knob) {
        ht_notice(&run->notices, "uncorrected-queries",
                  "The bias of the synthetic queries is measured only for HNSW. Misses may be "
                  "several times as many as shown.");
    }
    queries->trial_correction = queries->live_correction;
    if (code == HT_OK && for_trials && !ht_graph_equal(typical, plan.params)) {
        plan.params = typical;
        code = ht_holdout_measure(&plan, &sample, step, &queries->trial_correction, err);
    }
    ht_vectors_free(&sample);
    return code;
}

ht_code ht_queries_from_rows(ht_run *run, const ht_source *source, bool for_trials, size_t held_out,
                             size_t synthetic, ht_queries *queries, ht_error *err) {
    ht_run_step(run, 0, "Making queries from the rows");
    ht_random random = ht_random_make((uint64_t)run->search->seed, "row queries");
    size_t most = ht_queries_most(run, source->space.dim);
    queries->capped = held_out + synthetic > most;
    if (queries->capped) {
        held_out = held_out * most / (held_out + synthetic);
        synthetic = most - held_out;
    }
    bool doubled = !run->workload->query_count_given && held_out + 2 * synthetic <= most;
    synthetic *= doubled ? 2 : 1;
    ht_row_picks seeds = {0};
    size_t count = held_out + synthetic;
    if (ht_index_has_graph(&source->index) || for_trials)
        count = HT_MAX(count, ht_holdout_sample_rows(source->rows, source->space.dim));
    double step = 0;
    ht_code code = row_picks_sample(&seeds, source, count, &random, err);
    if (code == HT_OK)
        code = measure_corrections(run, source, &seeds, for_trials, &step, queries, err);
    /* Synthetic queries miss less than real ones, and so each says less. After a long step, two
     * that start from one row have little in common, and they share its search. */
    size_t per_seed = step == 1 && doubled ? 2 : 1;
    if (code == HT_OK)
        code = make_queries(source, &seeds, held_out, synthetic, step > 0 ? step : 1, per_seed,
                            &random, queries, err);
    row_picks_free(&seeds);
    return code == HT_OK ? HT_OK : ht_wrap(err, "making queries from the rows");
}
