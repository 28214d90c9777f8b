/* How many more neighbours unseen rows miss than synthetic queries do, as engine/holdout.h measured
 * it at several values of ef. */
#ifndef HT_WORKLOAD_CORRECTION_H
#define HT_WORKLOAD_CORRECTION_H

#include <stddef.h>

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
