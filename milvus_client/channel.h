/* The gRPC channel, and single attempts at a call. Nothing else includes gRPC's API. */
#ifndef HT_MILVUS_CHANNEL_H
#define HT_MILVUS_CHANNEL_H

#include <protobuf-c/protobuf-c.h>

#include "milvus_client/status.h"

typedef struct ht_milvus_channel ht_milvus_channel;

/* `address` is HOST:PORT. Reads the TLS files; the first call connects. */
ht_code ht_milvus_channel_open(const char *address, bool tls, const ht_milvus_config *config,
                               ht_milvus_channel **out, ht_error *err);
void ht_milvus_channel_close(ht_milvus_channel *channel); /* accepts NULL */

typedef struct {
    const char *method;
    const char *database;      /* printable ASCII, as metadata must be */
    const char *authorization; /* or NULL */
    const ProtobufCMessage *request;
    const ProtobufCMessageDescriptor *reply_type;
    double timeout_s;
    const ht_stop *stop;
    double grace_s; /* from the stop until the call is cancelled */
} ht_milvus_attempt;

typedef struct {
    ht_milvus_outcome outcome; /* gRPC's part of it */
    ProtobufCMessage *reply;   /* the caller's to free; NULL if none came or it does not parse */
    double seconds;            /* from sending to receiving */
} ht_milvus_answer;

/* Fails only for a stop, or if the call cannot start. */
ht_code ht_milvus_channel_send(ht_milvus_channel *channel, const ht_milvus_attempt *attempt,
                               ht_milvus_answer *out, ht_error *err);

#endif
