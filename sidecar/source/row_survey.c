#include "source/row_survey.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "common/stats.h"
#include "workload/kernels.h"

#define SAMPLE_ROWS 1000

void ht_row_survey_add(ht_row_survey *survey, ht_vector_space space, const ht_milvus_page *page) {
    size_t row_bytes = ht_vector_bytes(space.type, space.dim);
    float *row = ht_alloc(space.dim, sizeof *row);
    if (!survey->hashes) {
        survey->hashes = ht_alloc(SAMPLE_ROWS, sizeof *survey->hashes);
        survey->norms = ht_alloc(SAMPLE_ROWS, sizeof *survey->norms);
    }
    for (size_t i = 0; i < page->count; i++) {
        const char *stored = (const char *)page->vectors + i * row_bytes;
        size_t slot = ht_random_reservoir_slot(&survey->random, survey->rows++, SAMPLE_ROWS);
        if (slot == SAMPLE_ROWS && space.metric != HT_COSINE)
            continue;
        ht_vectors_decode(space.type, stored, 1, space.dim, row);
        double norm = sqrt(ht_kernel_dot(row, row, space.dim));
        survey->zero_rows += space.metric == HT_COSINE && norm == 0;
        if (slot == SAMPLE_ROWS)
            continue;
        ht_key_list_put(&survey->sample, slot, page->keys[i]);
        survey->hashes[slot] = ht_hash(stored, row_bytes, (uint64_t)page->keys[i].id);
        survey->norms[slot] = norm;
    }
    free(row);
}

typedef struct {
    const ht_row_survey *survey;
    size_t row_bytes;
    bool same[SAMPLE_ROWS];
} comparison;

static ht_code compare_page(void *context, const ht_milvus_page *page, ht_error *err) {
    (void)err;
    comparison *self = context;
    for (size_t i = 0; i < page->count; i++) {
        uint64_t hash = ht_hash((const char *)page->vectors + i * self->row_bytes, self->row_bytes,
                                (uint64_t)page->keys[i].id);
        for (size_t slot = 0; slot < self->survey->sample.count; slot++)
            self->same[slot] |= self->survey->hashes[slot] == hash;
    }
    return HT_OK;
}

ht_code ht_row_survey_changed(const ht_row_survey *survey, const ht_source *source, double *share,
                              ht_error *err) {
    const ht_milvus_target *target = &source->target;
    size_t count = survey->sample.count, changed = 0;
    comparison state = {survey, ht_vector_bytes(source->space.type, source->space.dim), {0}};
    ht_milvus_reader reader = {target->key, target->vector, target->scope, compare_page, &state};
    if (count)
        HT_TRY(ht_milvus_fetch(target->ref, &reader, survey->sample.items, count, err));
    for (size_t slot = 0; slot < count; slot++)
        changed += !state.same[slot];
    *share = (double)changed / (double)HT_MAX(count, 1);
    return HT_OK;
}

double ht_row_survey_norm_spread(const ht_row_survey *survey) {
    size_t count = survey->sample.count;
    double least = ht_quantile(survey->norms, count, 0.01);
    return least > 0 ? ht_quantile(survey->norms, count, 0.99) / least : 1;
}

void ht_row_survey_free(ht_row_survey *survey) {
    ht_key_list_free(&survey->sample);
    free(survey->hashes);
    free(survey->norms);
    *survey = (ht_row_survey){0};
}
