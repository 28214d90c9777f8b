#include "milvus_client/binary_rows.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "milvus_client/filter.h"
#include "milvus_client/indexes.h"
#include "milvus_client/search.h"

ht_code ht_milvus_unsafe_to_read(ht_milvus_ref ref, const ht_milvus_field *vector, bool *unsafe,
                                 ht_error *err) {
    *unsafe = false;
    if (!vector || vector->vector_type != HT_BINARY ||
        ht_server_release(ht_milvus_version(ref.milvus)) >= 205)
        return HT_OK;
    ht_milvus_index index = {0};
    ht_code code = ht_milvus_describe_index(ref, vector->name, &index, err);
    const char *type = ht_milvus_pairs_get(&index.params, "index_type");
    *unsafe = !type || !ht_text_starts_with(type, "BIN_");
    ht_milvus_index_free(&index);
    return code;
}

static int by_id(const void *a, const void *b) {
    int64_t left = ((const ht_milvus_key *)a)->id, right = ((const ht_milvus_key *)b)->id;
    return (left > right) - (left < right);
}

typedef struct {
    float from_zero;
    size_t answers; /* a row that some search missed was deleted meanwhile */
} row_seen;

/* Query 0 is the zero vector, and query i has only bit i - 1. */
static ht_code search_from(ht_milvus_ref ref, ht_milvus_search_request request, size_t first,
                           const ht_milvus_key *keys, row_seen *seen, uint8_t *vectors,
                           ht_error *err) {
    size_t width = request.vector->dim / 8;
    uint8_t *queries = ht_alloc(request.count, width);
    for (size_t q = first ? 0 : 1; q < request.count; q++)
        queries[q * width + (first + q - 1) / 8] = (uint8_t)(1U << (first + q - 1) % 8);
    request.queries = queries;
    ht_milvus_hits hits;
    ht_code code = ht_milvus_search(ref, &request, &hits, err);
    for (size_t q = 0; code == HT_OK && q < request.count; q++)
        for (size_t hit = hits.offsets[q]; hit < hits.offsets[q + 1]; hit++) {
            const ht_milvus_key *key = bsearch(&(ht_milvus_key){.id = hits.ids[hit]}, keys,
                                               (size_t)request.k, sizeof *keys, by_id);
            if (!key)
                continue;
            size_t row = (size_t)(key - keys), bit = first + q - 1;
            seen[row].answers++;
            if (first + q == 0)
                seen[row].from_zero = hits.scores[hit];
            else if (hits.scores[hit] < seen[row].from_zero)
                vectors[row * width + bit / 8] |= (uint8_t)(1U << bit % 8);
        }
    ht_milvus_hits_free(&hits);
    free(queries);
    return code;
}

ht_code ht_milvus_search_bits(ht_milvus_ref ref, ht_milvus_search_request request,
                              ht_milvus_key *keys, size_t *count, uint8_t *vectors, ht_error *err) {
    qsort(keys, *count, sizeof *keys, by_id);
    ht_text among = {0};
    ht_milvus_filter_among(&among, request.key->name, keys, *count);
    ht_code code = ht_milvus_filter_add(&among, request.scope.filter, err);
    request.scope.filter = among.data;
    request.k = request.ef = (int)*count;
    request.consistency = HT_BOUNDED;
    size_t queries = request.vector->dim + 1, width = request.vector->dim / 8, kept = 0;
    size_t most = ht_milvus_search_capacity(request.key, request.vector, request.k);
    row_seen *seen = ht_alloc(*count, sizeof *seen);
    for (size_t first = 0; code == HT_OK && first < queries; first += most) {
        request.count = HT_MIN(most, queries - first);
        code = search_from(ref, request, first, keys, seen, vectors, err);
    }
    for (size_t row = 0; row < *count; row++)
        if (seen[row].answers == queries) {
            memmove(vectors + kept * width, vectors + row * width, width);
            keys[kept++] = keys[row];
        }
    *count = kept;
    free(seen);
    ht_text_free(&among);
    return code;
}
