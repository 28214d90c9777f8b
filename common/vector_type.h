/* What the Milvus client and the workload both need to know of vectors. */
#ifndef HT_COMMON_VECTOR_TYPE_H
#define HT_COMMON_VECTOR_TYPE_H

#include <stdbool.h>
#include <stddef.h>

/* How a row is stored: little-endian components end to end, binary ones eight to a byte. */
typedef enum { HT_FLOAT32, HT_FLOAT16, HT_BFLOAT16, HT_INT8, HT_BINARY } ht_vector_type;
typedef enum { HT_L2, HT_IP, HT_COSINE, HT_HAMMING, HT_JACCARD } ht_metric;

size_t ht_vector_bytes(ht_vector_type type, size_t dim);
const char *ht_vector_type_name(ht_vector_type type);

const char *ht_metric_name(ht_metric metric);           /* as Milvus spells it */
bool ht_metric_parse(const char *name, ht_metric *out); /* in either case */

#endif
