#include "source/row_picks.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"

void ht_row_picks_free(ht_row_picks *picks) {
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

ht_code ht_row_picks_fetch(ht_row_picks *picks, const ht_source *source, ht_error *err) {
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

ht_code ht_row_picks_sample(ht_row_picks *picks, const ht_source *source, size_t count,
                            ht_random *random, ht_error *err) {
    key_sampling state = {.picks = picks, .slots = count, .random = random};
    ht_milvus_reader reader = {source->target.key, NULL, ht_source_unfiltered(source), sample_page,
                               &state};
    HT_TRY(ht_milvus_scan(source->target.ref, &reader, err));
    ht_random_shuffle(random, picks->keys.items, picks->keys.count, sizeof *picks->keys.items);
    HT_TRY(ht_row_picks_fetch(picks, source, err));
    keep_usable(picks, source->space);
    return HT_OK;
}
