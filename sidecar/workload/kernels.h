/* The inner loops of the exact search, vectorised for the processor at hand. They sum in double,
 * where no square or product of float32 values overflows or underflows. */
#ifndef HT_WORKLOAD_KERNELS_H
#define HT_WORKLOAD_KERNELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

double ht_kernel_dot(const float *a, const float *b, size_t dim);
double ht_kernel_squared_l2(const float *a, const float *b, size_t dim);
/* Equal for equal rows. Quick rather than strong, and never stored. */
uint64_t ht_kernel_hash(const float *row, size_t dim);

/* For v = row * scale - centre: writes v / |v| (zeros if v is zero), sets *along to v . centre
 * and returns |v|. */
double ht_kernel_direction(const float *row, double scale, const double *centre, size_t dim,
                           float *direction, double *along);

typedef struct {
    double slack, gain, weight, bar;
} ht_filter;

static inline bool ht_filter_passes(ht_filter filter, float cosine, double length, double offset) {
    return (cosine + filter.slack) * length * filter.gain - offset * filter.weight >= filter.bar;
}

/* Lists the positions of the rows that pass, in order, and returns how many they are. */
size_t ht_kernel_filter(ht_filter filter, const float *cosines, const double *lengths,
                        const double *offsets, size_t count, uint32_t *passed);

#endif
