/* What the outcome of a call means: whether to try again, and what to tell the user. */
#ifndef HT_MILVUS_STATUS_H
#define HT_MILVUS_STATUS_H

#include "milvus_client/types.h"

typedef struct {
    int grpc_status;
    int code, legacy_code; /* Milvus's own: Status.code and Status.error_code */
    bool retriable;
    char reason[512];
} ht_milvus_outcome;

/* What a message needs to know of the call. */
typedef struct {
    const char *method, *address, *database;
    const char *collection; /* or NULL */
    bool tls, client_certificate, token, lite;
} ht_milvus_setting;

typedef enum {
    HT_RETRY_NEVER,
    HT_RETRY_IF_IDEMPOTENT, /* the call may have had its effect */
    HT_RETRY_ALWAYS,        /* a rate limit turned it away at the door */
} ht_milvus_retry;

typedef struct {
    ht_milvus_cause cause;
    ht_milvus_retry retry;
} ht_milvus_verdict;

/* HT_OK only if all three of the outcome's codes are 0. */
ht_code ht_milvus_judge(const ht_milvus_outcome *outcome, const ht_milvus_setting *setting,
                        ht_milvus_verdict *verdict, ht_error *err);

#endif
