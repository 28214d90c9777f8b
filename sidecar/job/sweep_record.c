#include "job/sweep_record.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "common/stats.h"

#define HARD_SHARE 0.2
#define PASSING_RECALL 0.95

typedef struct {
    size_t query;
    double failures, misses;
} query_effort;

void ht_samples_add(ht_samples *record, ht_sample sample) {
    record->samples =
        ht_grow(record->samples, &record->capacity, record->count + 1, sizeof *record->samples);
    record->samples[record->count++] = sample;
}

static int hardest_first(const void *left, const void *right) {
    const query_effort *a = left, *b = right;
    if (a->failures != b->failures)
        return a->failures > b->failures ? -1 : 1;
    if (a->misses != b->misses)
        return a->misses > b->misses ? -1 : 1;
    return (a->query > b->query) - (a->query < b->query);
}

/* A query's effort is the number of steps of ef that it needs, summed over all builds. Choosing on
 * one build would pick that build's bad luck, and lower its hard recall alone. */
static void fill_recall_columns(ht_samples *record) {
    size_t queries = record->queries, hard = (size_t)ceil(HARD_SHARE * (double)queries);
    query_effort *efforts = ht_alloc(queries, sizeof *efforts);
    for (size_t query = 0; query < queries; query++) {
        efforts[query].query = query;
        for (size_t i = 0; i < record->count; i++) {
            double recall = record->samples[i].query_recalls[query];
            efforts[query].failures += recall < PASSING_RECALL;
            efforts[query].misses += 1 - recall;
        }
    }
    qsort(efforts, queries, sizeof *efforts, hardest_first);
    for (ht_sample *sample = record->samples; sample < record->samples + record->count; sample++) {
        double sum = 0, *values = sample->row.values;
        for (size_t i = 0; i < hard; i++)
            sum += sample->query_recalls[efforts[i].query];
        values[HT_SURFACE_HARD_RECALL] = fmax(0, sum / (double)hard);
        values[HT_SURFACE_RECALL_SD] =
            fmin(1, ht_standard_deviation(sample->query_recalls, queries));
    }
    free(efforts);
}

static int by_parameters(const void *left, const void *right) {
    const double *a = ((const ht_sample *)left)->row.values;
    const double *b = ((const ht_sample *)right)->row.values;
    for (size_t axis = 0; axis < HT_SURFACE_AXES; axis++)
        if (a[axis] != b[axis])
            return a[axis] < b[axis] ? -1 : 1;
    return 0;
}

static double usual_reference_qps(const ht_samples *record) {
    double *speeds = ht_alloc(record->count, sizeof *speeds);
    for (size_t i = 0; i < record->count; i++)
        speeds[i] = record->samples[i].reference_qps;
    double median = ht_quantile(speeds, record->count, 0.5);
    free(speeds);
    return median;
}

static void add_row(ht_text *csv, ht_surface_row row, double reference_qps, const bool *lacking) {
    row.values[HT_SURFACE_QPS] *= reference_qps;
    row.values[HT_SURFACE_P95_MS] /= reference_qps;
    row.values[HT_SURFACE_P99_MS] /= reference_qps;
    for (size_t column = 0; column < HT_SURFACE_COLUMNS; column++)
        if (!lacking[column])
            ht_text_add(csv, column == HT_SURFACE_INDEX_BYTES ? "%s%.0f" : "%s%.7g",
                        column ? "," : "", row.values[column]);
    ht_text_add(csv, "\n");
}

char *ht_samples_csv(ht_samples *record, ht_block block) {
    qsort(record->samples, record->count, sizeof *record->samples, by_parameters);
    if (record->samples[0].query_recalls)
        fill_recall_columns(record);
    bool lacking[HT_SURFACE_COLUMNS] = {0};
    ht_text csv = {0};
    for (size_t column = 0; column < HT_SURFACE_COLUMNS; column++) {
        for (size_t i = 0; i < record->count; i++)
            lacking[column] |= !isfinite(record->samples[i].row.values[column]);
        if (!lacking[column])
            ht_text_add(&csv, "%s%s", column ? "," : "",
                        ht_surface_column_name((ht_surface_column)column));
    }
    ht_text_add(&csv, "\n");
    double reference_qps = usual_reference_qps(record);
    for (size_t i = 0; i < record->count; i++)
        if (ht_block_holds(block, record->samples[i].cell))
            add_row(&csv, record->samples[i].row, reference_qps, lacking);
    return ht_text_take(&csv);
}

void ht_samples_free(ht_samples *record) {
    for (size_t i = 0; i < record->count; i++)
        free(record->samples[i].query_recalls);
    free(record->samples);
    *record = (ht_samples){0};
}
