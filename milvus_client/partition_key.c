#include "milvus_client/partition_key.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "milvus_client/call.h"
#include "milvus_client/decode.h"
#include "milvus_client/filter.h"

#define HASHED_TEXT_BYTES 100

static uint32_t rotated(uint32_t value, unsigned bits) {
    return value << bits | value >> (32 - bits);
}

/* 32-bit MurmurHash3 of the eight bytes, lowest first, with seed 0. */
static uint32_t hash_number(uint64_t number) {
    uint32_t hash = 0;
    for (unsigned shift = 0; shift < 64; shift += 32) {
        hash ^= rotated((uint32_t)(number >> shift) * 0xCC9E2D51U, 15) * 0x1B873593U;
        hash = rotated(hash, 13) * 5 + 0xE6546B64U;
    }
    hash ^= (uint32_t)sizeof number;
    hash = (hash ^ hash >> 16) * 0x85EBCA6BU;
    hash = (hash ^ hash >> 13) * 0xC2B2AE35U;
    return hash ^ hash >> 16;
}

/* CRC-32 of the text's first bytes. */
static uint32_t hash_text(const char *text) {
    uint32_t crc = UINT32_MAX;
    for (size_t taken = 0; *text && taken < HASHED_TEXT_BYTES; taken++) {
        bool nul = ht_text_starts_with(text, HT_MILVUS_KEY_NUL);
        crc ^= nul ? 0 : (uint8_t)*text;
        text += nul ? 2 : 1;
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320U : 0);
    }
    return ~crc;
}

size_t ht_milvus_partition_of(ht_milvus_key value, size_t partitions) {
    return (value.text ? hash_text(value.text) : hash_number((uint64_t)value.id) & INT32_MAX) %
           partitions;
}

static ht_code query_page(ht_milvus_ref ref, const ht_milvus_reader *reader,
                          const ht_milvus_field *field, const ht_milvus_key *after,
                          Milvus__QueryResults **reply, ht_error *err) {
    ht_text condition = {0};
    if (after)
        ht_milvus_filter_after(&condition, reader->key->name, after);
    ht_code code = ht_milvus_filter_add(&condition, reader->scope.filter, err);
    char *fields[] = {ht_wire_text(reader->key->name), ht_wire_text(field->name)};
    Milvus__KeyValuePair pairs[] = {ht_wire_pair("limit", "16384"),
                                    ht_wire_pair("iterator", "True"),
                                    ht_wire_pair("reduce_stop_for_best", "True")};
    Milvus__KeyValuePair *pointers[] = {&pairs[0], &pairs[1], &pairs[2]};
    Milvus__QueryRequest request = MILVUS__QUERY_REQUEST__INIT;
    HT_MILVUS_ADDRESS(request, ref);
    request.expr = ht_wire_bytes(condition.data, condition.length);
    request.output_fields = fields;
    request.n_output_fields = HT_COUNT(fields);
    request.query_params = pointers;
    request.n_query_params = HT_COUNT(pointers);
    request.consistency_level =
        after ? MILVUS__CONSISTENCY_LEVEL__Bounded : MILVUS__CONSISTENCY_LEVEL__Strong;
    ht_milvus_call call = {.method = "Query",
                           .request = &request.base,
                           .reply_type = &milvus__query_results__descriptor};
    if (code == HT_OK)
        code = ht_milvus_invoke(ref, &call, err);
    *reply = call.reply;
    ht_text_free(&condition);
    return code;
}

/* Hands over the page that follows `after`, and leaves its primary keys in `keys`. */
static ht_code take_page(ht_milvus_ref ref, const ht_milvus_reader *reader,
                         const ht_milvus_field *field, const ht_milvus_key *after,
                         ht_milvus_rows *keys, ht_error *err) {
    Milvus__QueryResults *reply;
    HT_TRY(query_page(ref, reader, field, after, &reply, err));
    ht_milvus_rows values = {0};
    ht_code code = ht_milvus_decode_rows(reply, reader->key, NULL, keys, err);
    if (code == HT_OK)
        code = ht_milvus_check_order(keys, after, err);
    if (code == HT_OK)
        code = ht_milvus_decode_rows(reply, field, NULL, &values, err);
    if (code == HT_OK && values.count)
        code =
            reader->take(reader->context, &(ht_milvus_page){values.count, values.keys, NULL}, err);
    free(values.keys);
    ht_wire_free(reply);
    return code;
}

ht_code ht_milvus_scan_field(ht_milvus_ref ref, const ht_milvus_reader *reader,
                             const ht_milvus_field *field, ht_error *err) {
    ht_milvus_rows keys = {0};
    const ht_milvus_key *after = NULL;
    ht_code code;
    do {
        ht_milvus_rows next = {0};
        code = take_page(ref, reader, field, after, &next, err);
        free(keys.keys);
        keys = next;
        after = code == HT_OK && keys.count ? &keys.keys[keys.count - 1] : NULL;
    } while (after && (after->text || after->id < INT64_MAX));
    free(keys.keys);
    return code;
}
