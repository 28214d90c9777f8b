/* Our use of OpenBLAS. It maps a large buffer for each of its own threads as it loads, and for each
 * caller at once, and when that fails it tries again for ever. Under a limit on memory (ulimit -v
 * or -d) it therefore gets no threads, and no more callers than there are buffers for. */
#ifndef HT_WORKLOAD_BLAS_H
#define HT_WORKLOAD_BLAS_H

#include <stddef.h>

/* The first must run before OpenBLAS's constructor, and the second before any other thread starts.
 * Both do nothing without a limit on memory. */
void ht_blas_before_loading(void);
void ht_blas_after_loading(void);

/* How many this process may run on. */
int ht_processor_count(void);

/* out[i * b_count + j] is the dot product of row i of `a` and row j of `b`. */
void ht_blas_dot_products(const float *a, size_t a_count, const float *b, size_t b_count,
                          size_t dim, float *out);

#endif
