/* The first byte picks the kind of reply and of key, and the rest is the message. */
#include "fuzz.h"
#include "milvus_client/collections.h"
#include "milvus_client/decode.h"
#include "milvus_client/indexes.h"
#include "milvus_client/search.h"

static void decode_query(const uint8_t *data, size_t size, const ht_milvus_field *key,
                         const ht_milvus_field *vector) {
    Milvus__QueryResults *reply = milvus__query_results__unpack(NULL, size, data);
    if (!reply)
        return;
    ht_error err;
    ht_milvus_rows rows = {0};
    int64_t count;
    ht_milvus_decode_count(reply, &count, &err);
    if (ht_milvus_decode_rows(reply, key, vector, &rows, &err) == HT_OK)
        ht_milvus_check_order(&rows, NULL, &err);
    free(rows.keys);
    milvus__query_results__free_unpacked(reply, NULL);
}

static void decode_search(const uint8_t *data, size_t size, const ht_milvus_field *key,
                          const ht_milvus_field *vector) {
    Milvus__SearchResults *reply = milvus__search_results__unpack(NULL, size, data);
    if (!reply)
        return;
    ht_error err;
    ht_milvus_hits hits = {0};
    ht_milvus_search_request request = {.key = key, .vector = vector, .count = 1, .k = 2};
    ht_milvus_decode_hits(reply, &request, &hits, &err);
    ht_milvus_hits_free(&hits);
    milvus__search_results__free_unpacked(reply, NULL);
}

static void decode_collection(const uint8_t *data, size_t size) {
    Milvus__DescribeCollectionResponse *reply =
        milvus__describe_collection_response__unpack(NULL, size, data);
    if (!reply)
        return;
    ht_error err;
    ht_milvus_collection collection = {0};
    ht_milvus_decode_collection(reply, &collection, &err);
    ht_milvus_collection_free(&collection);
    milvus__describe_collection_response__free_unpacked(reply, NULL);
}

static void decode_index(const uint8_t *data, size_t size) {
    Milvus__IndexDescription *reply = milvus__index_description__unpack(NULL, size, data);
    if (!reply)
        return;
    ht_error err;
    ht_milvus_index index = {0};
    ht_milvus_decode_index(reply, &index, &err);
    ht_milvus_index_free(&index);
    milvus__index_description__free_unpacked(reply, NULL);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size < 1)
        return 0;
    ht_milvus_field key = {.name = "k", .kind = data[0] & 4 ? HT_FIELD_VARCHAR : HT_FIELD_INT64};
    ht_milvus_field vector = {.name = "v",
                              .kind = HT_FIELD_DENSE,
                              .dim = 2,
                              .nullable = data[0] & 8,
                              .vector_type = data[0] & 16 ? HT_FLOAT16 : HT_FLOAT32};
    switch (data[0] & 3) {
    case 0:
        decode_query(data + 1, size - 1, &key, &vector);
        break;
    case 1:
        decode_search(data + 1, size - 1, &key, &vector);
        break;
    case 2:
        decode_collection(data + 1, size - 1);
        break;
    default:
        decode_index(data + 1, size - 1);
    }
    return 0;
}
