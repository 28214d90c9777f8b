#include "workload/corpus.h"

#include <stdlib.h>

#include "common/memory.h"

ht_code ht_corpus_open(ht_corpus *corpus, ht_vector_space space, size_t max_rows, uint64_t seed,
                       ht_error *err) {
    *corpus = (ht_corpus){.space = space,
                          .max_rows = HT_MIN(max_rows, UINT32_MAX),
                          .random = ht_random_make(seed, "corpus")};
    return ht_spool_new(ht_vector_bytes(space.type, space.dim), &corpus->spool, err);
}

ht_code ht_corpus_offer(ht_corpus *corpus, const void *stored, int64_t order, bool matches,
                        ht_error *err) {
    size_t slot = ht_random_reservoir_slot(&corpus->random, corpus->offered++, corpus->max_rows);
    if (slot == corpus->max_rows)
        return HT_OK;
    if (slot == corpus->count)
        corpus->rows =
            ht_grow(corpus->rows, &corpus->capacity, ++corpus->count, sizeof *corpus->rows);
    corpus->rows[slot] = (ht_corpus_row){order, (uint32_t)slot, matches};
    return ht_spool_write(corpus->spool, slot, stored, 1, err);
}

static int by_order(const void *left, const void *right) {
    const ht_corpus_row *a = left, *b = right;
    if (a->order != b->order)
        return a->order < b->order ? -1 : 1;
    return (a->slot > b->slot) - (a->slot < b->slot);
}

void ht_corpus_seal(ht_corpus *corpus) {
    if (corpus->count)
        qsort(corpus->rows, corpus->count, sizeof *corpus->rows, by_order);
    corpus->matching = 0;
    for (size_t i = 0; i < corpus->count; i++)
        corpus->matching += corpus->rows[i].matches;
}

void ht_corpus_gather_matching(ht_corpus *corpus, size_t ahead) {
    for (size_t i = 0, others = 0; i < corpus->count; i++) {
        size_t part = 1;
        if (!corpus->rows[i].matches)
            part = others++ < ahead ? 0 : 2;
        corpus->rows[i].order = (int64_t)(part * corpus->count + i);
    }
    ht_corpus_seal(corpus);
}

ht_code ht_corpus_read(const ht_corpus *corpus, size_t first, size_t count, void *stored,
                       ht_error *err) {
    size_t row_bytes = ht_vector_bytes(corpus->space.type, corpus->space.dim);
    const ht_corpus_row *rows = corpus->rows + first;
    for (size_t done = 0, run; done < count; done += run) {
        for (run = 1; done + run < count && rows[done + run].slot == rows[done].slot + run;)
            run++;
        HT_TRY(ht_spool_read(corpus->spool, rows[done].slot, (char *)stored + done * row_bytes, run,
                             err));
    }
    return HT_OK;
}

void ht_corpus_close(ht_corpus *corpus) {
    ht_spool_free(corpus->spool);
    free(corpus->rows);
    *corpus = (ht_corpus){0};
}
