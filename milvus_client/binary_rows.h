/* Reading binary vectors without asking for them.
 *
 * Before 2.5, Milvus copies a binary vector out of an HNSW index as if each bit were a float. It
 * reads 32 times too far, and now and then dies of it. So the bits come from searches: a row has
 * bit i exactly when it is nearer to the vector with only that bit than to the zero vector, by
 * HAMMING and by JACCARD. */
#ifndef HT_MILVUS_BINARY_ROWS_H
#define HT_MILVUS_BINARY_ROWS_H

#include "milvus_client/client.h"

ht_code ht_milvus_unsafe_to_read(ht_milvus_ref ref, const ht_milvus_field *vector, bool *unsafe,
                                 ht_error *err);

/* `request` gives the fields and the scope. Sorts `keys`, drops those that are gone, and fills
 * `vectors`, which starts as zeros, in their order. */
ht_code ht_milvus_search_bits(ht_milvus_ref ref, ht_milvus_search_request request,
                              ht_milvus_key *keys, size_t *count, uint8_t *vectors, ht_error *err);

#endif
