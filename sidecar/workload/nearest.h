/* One query's k nearest rows so far, followed by as many rows that tie with the k-th as fit. */
#ifndef HT_WORKLOAD_NEAREST_H
#define HT_WORKLOAD_NEAREST_H

#include <stdbool.h>
#include <stdint.h>

#include "workload/vectors.h"

typedef struct {
    int64_t id;
    double distance;
} ht_neighbour;

typedef struct {
    ht_metric metric;
    size_t k;
    size_t keep;         /* k and the room for ties */
    size_t max_unsorted; /* rows are merged in this many at a time */
} ht_nearest_shape;

typedef struct {
    ht_neighbour *rows; /* room for keep + max_unsorted, owned by the caller */
    size_t count;       /* sorted, with distinct ids; `unsorted` more follow them */
    size_t unsorted;
    double reach; /* no row beyond it can enter; starts as INFINITY */
} ht_nearest;

/* Working memory for one thread. */
typedef struct {
    ht_neighbour *merged;
    uint32_t *slots;
} ht_nearest_scratch;

ht_nearest_shape ht_nearest_shape_make(ht_metric metric, size_t k);
ht_nearest_scratch ht_nearest_scratch_make(const ht_nearest_shape *shape);
void ht_nearest_scratch_free(ht_nearest_scratch *scratch);

/* How far from `distance` another may lie and still be the same to float32. */
double ht_nearest_tolerance(ht_metric metric, double distance);

/* False if the row is out of reach. */
bool ht_nearest_offer(ht_nearest *list, const ht_nearest_shape *shape, ht_neighbour row,
                      ht_nearest_scratch *scratch);
/* Merges the unsorted rows in. */
void ht_nearest_settle(ht_nearest *list, const ht_nearest_shape *shape,
                       ht_nearest_scratch *scratch);

#endif
