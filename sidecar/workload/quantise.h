/* What a quantiser makes of vectors, as Faiss and Knowhere encode and decode them. Each function
 * trains on the rows and replaces them with their reconstructions. */
#ifndef HT_WORKLOAD_QUANTISE_H
#define HT_WORKLOAD_QUANTISE_H

#include "common/clock.h"
#include "common/random.h"
#include "workload/vectors.h"

/* `type` is an sq_type or a refine_type. One that it does not know, such as FP32, changes nothing.
 */
void ht_quantise_scalar(ht_vectors *rows, const char *type, ht_metric metric);

/* `parts` divides the dimension, and each has 256 centroids. */
ht_code ht_quantise_product(ht_vectors *rows, size_t parts, ht_random *random, const ht_stop *stop,
                            ht_error *err);

#endif
