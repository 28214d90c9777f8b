/* The memory that a Milvus HNSW index takes, by formula. */
#ifndef HT_ENGINE_INDEX_SIZE_H
#define HT_ENGINE_INDEX_SIZE_H

#include "milvus_client/client.h"
#include "workload/corpus.h"

/* `params` hold index_type and, for the quantised types, their other build parameters. */
double ht_index_row_bytes(const char *server_version, ht_vector_space space,
                          const ht_milvus_pairs *params, int m);

#endif
