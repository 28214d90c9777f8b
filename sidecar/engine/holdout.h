/* Measures how far synthetic queries are off. No recipe for them is fair on all data, and the index
 * in service cannot hold rows out. So a small index is built in this process over a sample of the
 * rows, and both synthetic queries and rows that it never saw are searched on it. */
#ifndef HT_ENGINE_HOLDOUT_H
#define HT_ENGINE_HOLDOUT_H

#include "engine/graph.h"
#include "search/target.h"
#include "workload/layout.h"
#include "workload/synthetic.h"

/* The searches that the correction is for. */
typedef struct {
    ht_vector_space space;
    ht_graph_params params;
    size_t k, queries;
    double matching_share;   /* of the rows, under the searches' filter */
    const ht_layout *layout; /* of all the rows */
    uint64_t seed;
    const ht_stop *stop;
} ht_holdout_plan;

/* How many rows a sample of `rows` should have; 0 if this binary has no library to build with. */
size_t ht_holdout_sample_rows(size_t rows, size_t dim);

/* The factor depends on the index, so trials take that of a usual one within `space`: `today`, if
 * that is usual. */
ht_graph_params ht_holdout_typical_trial(ht_search_space space, ht_graph_params today);

/* `sample` is uniform, and in the order in which the rows fill the segments. If *step is 0, it is
 * set to the step of workload/synthetic.h that suits the data. *out stays empty if the sample is
 * too small. The same input gives the same result. */
ht_code ht_holdout_measure(const ht_holdout_plan *plan, const ht_vectors *sample, double *step,
                           ht_correction *out, ht_error *err);

#endif
