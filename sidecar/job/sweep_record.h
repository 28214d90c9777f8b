/* What a sweep has measured, and the surface that it makes. */
#ifndef HT_JOB_SWEEP_RECORD_H
#define HT_JOB_SWEEP_RECORD_H

#include "engine/surface.h"
#include "job/sweep_grid.h"

typedef struct {
    ht_cell cell;
    ht_surface_row row;    /* speeds are as if the reference ran at 1 QPS, if there was one */
    double reference_qps;  /* meanwhile; 1 without a reference */
    double *query_recalls; /* owned; NULL where the engine has only their mean */
} ht_sample;

/* Starts as {.queries = ...}. */
typedef struct {
    size_t queries;
    ht_sample *samples;
    size_t count, capacity;
} ht_samples;

void ht_samples_add(ht_samples *record, ht_sample sample);
/* The CSV of a block's samples, without the columns that any of them lacks. The caller frees it. */
char *ht_samples_csv(ht_samples *record, ht_block block);
void ht_samples_free(ht_samples *record);

#endif
