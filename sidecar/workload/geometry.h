/* The geometry of the exact search: true distances, and a cheap test that no near row fails.
 *
 * Each vector is moved by a common centre and split into a length, in double, and a direction of
 * float32. sgemm multiplies only directions, so it cannot overflow, and each of its cosines is off
 * by at most about dim * 2^-24. The filter grants every row that much. Centring keeps the
 * allowance small beside the gaps between neighbours when the data lies far from the origin. */
#ifndef HT_WORKLOAD_GEOMETRY_H
#define HT_WORKLOAD_GEOMETRY_H

#include "workload/kernels.h"
#include "workload/vectors.h"

typedef struct {
    ht_metric metric;
    size_t dim;
    double *row_centre, *query_centre;
    double centre_length; /* of row_centre */
} ht_geometry;

/* What is known of a vector besides its direction. */
typedef struct {
    double norm;   /* of the vector as given; not finite if a component is not */
    double length; /* after centring */
    double offset; /* its own share of the filter */
} ht_placed;

/* The vectors only guide the choice of centre, which changes the speed and never the result. */
ht_geometry ht_geometry_make(ht_metric metric, const ht_vectors *queries, const ht_vectors *rows);
void ht_geometry_free(ht_geometry *space);

ht_placed ht_geometry_place_row(const ht_geometry *space, const float *row, float *direction);
ht_placed ht_geometry_place_query(const ht_geometry *space, const float *query, float *direction);

/* A filter that passes every row within `reach` of the query. */
ht_filter ht_geometry_filter(const ht_geometry *space, const ht_placed *query, double reach);
double ht_geometry_distance(const ht_geometry *space, const float *query, double query_norm,
                            const float *row, double row_norm);

#endif
