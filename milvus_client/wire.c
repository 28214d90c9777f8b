#include "milvus_client/wire.h"

#include <string.h>

#include "common/memory.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "vectors travel as they lie in memory");

static void *without_const(const void *pointer) {
    union {
        const void *in;
        void *out;
    } cast = {pointer};
    return cast.out;
}

char *ht_wire_text(const char *text) {
    return without_const(text ? text : "");
}

ProtobufCBinaryData ht_wire_bytes(const void *bytes, size_t length) {
    return (ProtobufCBinaryData){length, without_const(bytes)};
}

ProtobufCBinaryData ht_wire_pack(const ProtobufCMessage *message) {
    uint8_t *data = ht_resize(NULL, protobuf_c_message_get_packed_size(message), 1);
    return (ProtobufCBinaryData){protobuf_c_message_pack(message, data), data};
}

void ht_wire_free(void *unpacked) {
    protobuf_c_message_free_unpacked(unpacked, NULL);
}

Milvus__KeyValuePair ht_wire_pair(const char *key, const char *value) {
    Milvus__KeyValuePair pair = MILVUS__KEY_VALUE_PAIR__INIT;
    pair.key = ht_wire_text(key);
    pair.value = ht_wire_text(value);
    return pair;
}

const char *ht_wire_find(Milvus__KeyValuePair *const *pairs, size_t count, const char *key) {
    for (size_t i = 0; i < count; i++)
        if (strcmp(pairs[i]->key, key) == 0)
            return pairs[i]->value;
    return NULL;
}

Milvus__DataType ht_wire_vector_type(ht_vector_type type) {
    static const Milvus__DataType types[] = {
        [HT_FLOAT32] = MILVUS__DATA_TYPE__FloatVector,
        [HT_FLOAT16] = MILVUS__DATA_TYPE__Float16Vector,
        [HT_BFLOAT16] = MILVUS__DATA_TYPE__BFloat16Vector,
        [HT_INT8] = MILVUS__DATA_TYPE__Int8Vector,
        [HT_BINARY] = MILVUS__DATA_TYPE__BinaryVector,
    };
    return types[type];
}

Milvus__ConsistencyLevel ht_wire_consistency(ht_consistency level) {
    static const Milvus__ConsistencyLevel levels[] = {
        MILVUS__CONSISTENCY_LEVEL__Eventually, MILVUS__CONSISTENCY_LEVEL__Bounded,
        MILVUS__CONSISTENCY_LEVEL__Session, MILVUS__CONSISTENCY_LEVEL__Strong};
    return levels[level];
}
