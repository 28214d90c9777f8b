#include "workload/geometry.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "common/stats.h"

#define CENTRE_SAMPLE 31

/* Bounds the relative error of a few sums of `dim` doubles. */
static double double_error(const ht_geometry *space) {
    return 4 * DBL_EPSILON * (double)(space->dim + 16);
}

static double scale_of(const ht_geometry *space, double norm) {
    if (space->metric != HT_COSINE)
        return 1;
    return norm > 0 ? 1 / norm : 0;
}

/* The median of each component over a sample, which a few huge vectors cannot drag away. */
static void find_centre(const ht_geometry *space, const ht_vectors *vectors, double *centre) {
    const float *sample[CENTRE_SAMPLE];
    double scales[CENTRE_SAMPLE], values[CENTRE_SAMPLE];
    size_t wanted = HT_MIN(vectors->count, CENTRE_SAMPLE), count = 0;
    for (size_t i = 0; i < wanted; i++) {
        sample[count] = ht_vectors_row(vectors, i * vectors->count / wanted);
        double norm = sqrt(ht_kernel_dot(sample[count], sample[count], space->dim));
        if (isfinite(norm))
            scales[count++] = scale_of(space, norm);
    }
    for (size_t component = 0; count > 0 && component < space->dim; component++) {
        for (size_t i = 0; i < count; i++)
            values[i] = sample[i][component] * scales[i];
        centre[component] = ht_quantile(values, count, 0.5);
    }
}

ht_geometry ht_geometry_make(ht_metric metric, const ht_vectors *queries, const ht_vectors *rows) {
    ht_geometry space = {.metric = metric, .dim = queries->dim};
    space.row_centre = ht_alloc(space.dim, sizeof(double));
    /* Under IP a query's length is arbitrary, so queries say nothing of where the rows lie. */
    if (metric != HT_JACCARD)
        find_centre(&space, metric == HT_IP ? rows : queries, space.row_centre);
    space.query_centre = metric == HT_IP
                             ? ht_alloc(space.dim, sizeof(double))
                             : ht_duplicate(space.row_centre, space.dim, sizeof(double));
    double squares = 0;
    for (size_t i = 0; i < space.dim; i++)
        squares += space.row_centre[i] * space.row_centre[i];
    space.centre_length = sqrt(squares);
    return space;
}

void ht_geometry_free(ht_geometry *space) {
    free(space->row_centre);
    free(space->query_centre);
    *space = (ht_geometry){0};
}

/* With c the centre, q' = q - c and x' = x - c, a row is within reach t when
 *   L2, Hamming   q'.x' - |x'|^2 / 2 >= (|q'|^2 - t) / 2
 *   IP            q.x' >= -t - q.c
 *   COSINE        q'.x' + c.x' >= -t - q.c, for q and x of unit length
 *   Jaccard       (2 - t) q.x - (1 - t) |x|^2 >= (1 - t) |q|^2
 * An offset is the term that depends on one vector alone, rounded in the row's favour. */
static ht_placed place(const ht_geometry *space, const float *vector, const double *centre,
                       float *direction) {
    ht_placed placed = {.norm = sqrt(ht_kernel_dot(vector, vector, space->dim))};
    double along;
    placed.length = ht_kernel_direction(vector, scale_of(space, placed.norm), centre, space->dim,
                                        direction, &along);
    if (space->metric == HT_COSINE)
        placed.offset = -along;
    else if (space->metric != HT_IP)
        placed.offset = placed.length * placed.length * (1 - double_error(space)) / 2;
    return placed;
}

ht_placed ht_geometry_place_row(const ht_geometry *space, const float *row, float *direction) {
    return place(space, row, space->row_centre, direction);
}

ht_placed ht_geometry_place_query(const ht_geometry *space, const float *query, float *direction) {
    ht_placed placed = place(space, query, space->query_centre, direction);
    if (space->metric == HT_IP || space->metric == HT_COSINE) {
        double scale = scale_of(space, placed.norm), along = 0, centre = space->centre_length;
        for (size_t i = 0; i < space->dim; i++)
            along += query[i] * scale * space->row_centre[i];
        double size = space->metric == HT_IP ? placed.norm * centre : (1 + centre) * (1 + centre);
        placed.offset = -along - size * double_error(space);
    }
    return placed;
}

ht_filter ht_geometry_filter(const ht_geometry *space, const ht_placed *query, double reach) {
    /* A sum of n products, in any order, is off by at most n u / (1 - n u), with u = 2^-24.
     * Rounding the two directions adds 2 u. */
    double roundings = (double)(space->dim + 4) * FLT_EPSILON / 2;
    ht_filter filter = {.slack = roundings / (1 - roundings), .gain = query->length, .weight = 1};
    if (space->metric == HT_JACCARD) {
        double similarity = fmax(1 - reach - double_error(space), 0);
        filter.gain *= 1 + similarity;
        filter.weight = 2 * similarity;
        filter.bar = filter.weight * query->offset;
    } else if (space->metric == HT_IP || space->metric == HT_COSINE) {
        filter.bar = query->offset - reach;
    } else {
        filter.bar = query->offset - reach / 2;
    }
    return filter;
}

double ht_geometry_distance(const ht_geometry *space, const float *query, double query_norm,
                            const float *row, double row_norm) {
    if (space->metric == HT_L2 || space->metric == HT_HAMMING)
        return ht_kernel_squared_l2(query, row, space->dim);
    double dot = ht_kernel_dot(query, row, space->dim);
    if (space->metric == HT_IP)
        return -dot;
    if (space->metric == HT_COSINE)
        return dot == 0 ? 0 : -dot / (query_norm * row_norm);
    double either = round(query_norm * query_norm + row_norm * row_norm) - dot;
    return either > 0 ? (either - dot) / either : 1;
}
