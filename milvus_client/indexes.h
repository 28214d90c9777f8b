/* Indexes on a vector field. */
#ifndef HT_MILVUS_INDEXES_H
#define HT_MILVUS_INDEXES_H

#include <stdint.h>

#include "milvus_client/client.h"

/* A field without an index is no failure. */
ht_code ht_milvus_describe_index(ht_milvus_ref ref, const char *field, ht_milvus_index *out,
                                 ht_error *err);
void ht_milvus_index_free(ht_milvus_index *index);

/* Starts a build with `params` as above, and waits until all of the collection's `rows` are
 * indexed: the state alone says "finished" too early. *out is the index as read back. */
ht_code ht_milvus_build_index(ht_milvus_ref ref, const char *field, const ht_milvus_pairs *params,
                              int64_t rows, double timeout_s, ht_milvus_index *out, ht_error *err);
/* Drops whichever index the field has, if any. The collection must not be loaded. */
ht_code ht_milvus_drop_index(ht_milvus_ref ref, const char *field, ht_error *err);

#endif
