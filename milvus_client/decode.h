/* Turns replies into our own types, trusting no level and no length of them.
 * A failure is HT_EREFUSED, and leaves the output safe to free. */
#ifndef HT_MILVUS_DECODE_H
#define HT_MILVUS_DECODE_H

#include "milvus_client/wire.h"

typedef struct {
    /* All of the reply's keys, those of null vectors too. One block holds them and their texts. */
    ht_milvus_key *keys;
    size_t count;
    const protobuf_c_boolean *valid; /* one flag for each key; NULL if no vector is null */
    uint8_t *vectors;                /* of the valid rows; like `valid`, points into the reply */
} ht_milvus_rows;

/* `vector` may be NULL. The caller frees out->keys. */
ht_code ht_milvus_decode_rows(Milvus__QueryResults *reply, const ht_milvus_field *key,
                              const ht_milvus_field *vector, ht_milvus_rows *out, ht_error *err);
/* Paging by key skips rows, or never ends, unless keys rise. `after` may be NULL. */
ht_code ht_milvus_check_order(const ht_milvus_rows *rows, const ht_milvus_key *after,
                              ht_error *err);
ht_code ht_milvus_decode_count(const Milvus__QueryResults *reply, int64_t *rows, ht_error *err);
ht_code ht_milvus_decode_hits(const Milvus__SearchResults *reply,
                              const ht_milvus_search_request *request, ht_milvus_hits *out,
                              ht_error *err);

ht_code ht_milvus_decode_collection(const Milvus__DescribeCollectionResponse *reply,
                                    ht_milvus_collection *out, ht_error *err);
ht_code ht_milvus_decode_index(const Milvus__IndexDescription *reply, ht_milvus_index *out,
                               ht_error *err);

#endif
