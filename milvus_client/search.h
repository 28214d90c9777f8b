/* Vector search. */
#ifndef HT_MILVUS_SEARCH_H
#define HT_MILVUS_SEARCH_H

#include "milvus_client/rows.h"

typedef struct {
    const ht_milvus_field *key, *vector;
    ht_milvus_scope scope;
    const void *queries; /* as the field stores them */
    size_t count;
    int k;
    int ef; /* 0 leaves it to the server. Above 65,536 it is refused, and nothing is sent */
    ht_consistency consistency;
} ht_milvus_search_request;

/* Query i owns the entries from offsets[i] up to offsets[i + 1], best first. */
typedef struct {
    size_t *offsets;
    int64_t *ids; /* as in ht_milvus_key */
    char **texts; /* NULL for INT64 keys */
    float *scores;
    double seconds; /* on the wire, of the attempt that succeeded: no back-off, no packing */
    bool retried;   /* so a caller's own clock also saw a wait */
} ht_milvus_hits;

/* The most queries that fit one request and its reply. */
size_t ht_milvus_search_capacity(const ht_milvus_field *key, const ht_milvus_field *vector, int k);

ht_code ht_milvus_search(ht_milvus_ref ref, const ht_milvus_search_request *request,
                         ht_milvus_hits *out, ht_error *err);
void ht_milvus_hits_free(ht_milvus_hits *hits);

#endif
