/* Queries made from stored rows. A stored row flatters an index, because the search lands on it
 * and its edges lead straight to its neighbours. So the row x is moved to x + step (a - b), where
 * a is one of its 50 nearest rows and b one of the next 50. */
#ifndef HT_WORKLOAD_SYNTHETIC_H
#define HT_WORKLOAD_SYNTHETIC_H

#include <stddef.h>

#include "common/random.h"
#include "workload/vectors.h"

#define HT_SYNTHETIC_NEIGHBOURS 100

/* Picks the ranks of a and b among `count` neighbours (at least 2), x itself not among them. */
void ht_synthetic_pick(ht_random *random, size_t count, size_t *rank_a, size_t *rank_b);

/* Writes the query, as a value that `type` can hold. Under COSINE, and where all three rows have
 * one length, it is made from their directions and has the length of x. */
void ht_synthetic_query(const float *x, const float *a, const float *b, double step, size_t dim,
                        ht_vector_type type, ht_metric metric, float *out);

/* How many more neighbours unseen rows miss than synthetic queries do, as engine/holdout.h measured
 * it at several values of ef. */

#define HT_CORRECTION_POINTS 16

typedef struct {
    double factor; /* multiplies the share of neighbours that synthetic queries miss */
    double error;  /* its standard error, as a share of it */
} ht_miss_factor;

/* {0} corrects nothing. It holds no pointer, so that it can be stored as it is. */
typedef struct {
    size_t count;
    struct {
        double ef, missed; /* by the synthetic queries; both above 0 */
        /* Of the logarithms of the two recalls. For few misses that is their ratio, and for many it
         * keeps a recall above 0. */
        ht_miss_factor unseen;
    } points[HT_CORRECTION_POINTS]; /* by rising ef */
} ht_correction;

/* For a search at `ef` in which synthetic queries missed the share `missed`. */
ht_miss_factor ht_correction_at(const ht_correction *correction, int ef, double missed);

#endif
