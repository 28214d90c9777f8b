/* Building and reading protobuf-c messages. */
#ifndef HT_MILVUS_WIRE_H
#define HT_MILVUS_WIRE_H

#include "common/vector_type.h"
#include "milvus_client/types.h"
#include "proto/milvus.pb-c.h"

/* protobuf-c's structs have no const members, although packing only reads them. */
char *ht_wire_text(const char *text);
ProtobufCBinaryData ht_wire_bytes(const void *bytes, size_t length);

/* For a message inside a `bytes` field. The caller frees `data`. */
ProtobufCBinaryData ht_wire_pack(const ProtobufCMessage *message);
void ht_wire_free(void *unpacked); /* accepts NULL */

Milvus__KeyValuePair ht_wire_pair(const char *key, const char *value); /* borrows both */
const char *ht_wire_find(Milvus__KeyValuePair *const *pairs, size_t count, const char *key);

Milvus__DataType ht_wire_vector_type(ht_vector_type type);
Milvus__ConsistencyLevel ht_wire_consistency(ht_consistency level);

/* Fails with HT_EREFUSED, for a reply that breaks the protocol. */
#define ht_wire_nonsense(err, ...)                                                                 \
    ht_fail(err, HT_EREFUSED, "check that --uri names Milvus 2.3 or later, and see its log",       \
            "Milvus's reply makes no sense: " __VA_ARGS__)

#endif
