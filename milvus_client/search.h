/* Vector search. */
#ifndef HT_MILVUS_SEARCH_H
#define HT_MILVUS_SEARCH_H

#include "milvus_client/collections.h"

/* The most queries that fit one request and its reply. */
size_t ht_milvus_search_capacity(const ht_milvus_field *key, const ht_milvus_field *vector, int k);

ht_code ht_milvus_search(ht_milvus_ref ref, const ht_milvus_search_request *request,
                         ht_milvus_hits *out, ht_error *err);
void ht_milvus_hits_free(ht_milvus_hits *hits);

#endif
