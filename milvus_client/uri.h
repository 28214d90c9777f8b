/* The address of a Milvus. */
#ifndef HT_MILVUS_URI_H
#define HT_MILVUS_URI_H

#include <stdbool.h>

#include "common/error.h"

typedef struct {
    char host[256]; /* IPv6 is in brackets */
    int port;       /* unless given, 19530, or 443 for https */
    bool tls;
} ht_milvus_uri;

/* Fails with HT_EINPUT, and never repeats `text`, which may hold a password. */
ht_code ht_milvus_parse_uri(const char *text, ht_milvus_uri *out, ht_error *err);

#endif
