/* What the client's calls take and give, apart from the calls themselves. */
#ifndef HT_MILVUS_CLIENT_TYPES_H
#define HT_MILVUS_CLIENT_TYPES_H

#include "common/clock.h"
#include "common/vector_type.h"
#include "milvus_client/pairs.h"
#include <stdint.h>

enum {
    HT_MILVUS_MAX_EF = 65536, /* ours: Milvus takes any `ef`, and dies of a huge one */
    HT_MILVUS_MAX_ROWS =
        16384, /* Milvus's, for k, the queries of a search and the rows of a page */
};

/* Strings are copied, and all but `uri` may be NULL. */
typedef struct {
    const char *uri;        /* http://HOST[:PORT], https://..., or HOST:PORT */
    const char *token;      /* user:password, or an API key */
    const char *token_file; /* read again for every call, so that it can rotate */
    const char *ca_file, *cert_file, *key_file, *server_name; /* any of them turns TLS on */
    double call_timeout_s;                                    /* of one attempt; 0 means 60 */
    double retry_for_s; /* how long a passing fault is waited out; 0 means 60 */
} ht_milvus_config;

typedef struct ht_milvus ht_milvus;

/* Where a call goes, and what may cut it short. Borrowed strings; passed by value. */
typedef struct {
    ht_milvus *milvus;
    const char *database;   /* NULL means "default" */
    const char *collection; /* NULL for calls that name none */
    const ht_stop *stop;    /* NULL for a call that has to finish, such as a clean-up */
} ht_milvus_ref;

/* Why the last call of this thread failed, for callers that treat one cause differently. */
typedef enum {
    HT_MILVUS_OTHER,
    HT_MILVUS_NOT_FOUND, /* the collection or the database */
    HT_MILVUS_NOT_LOADED,
    HT_MILVUS_FIELD_NOT_LOADED, /* it was left out of load_fields */
    HT_MILVUS_UNAUTHENTICATED,
    HT_MILVUS_DENIED, /* the message names the privilege */
    HT_MILVUS_UNIMPLEMENTED,
    HT_MILVUS_TOO_LARGE, /* a request or a reply */
    HT_MILVUS_NO_CAPACITY,
    HT_MILVUS_NO_INDEX,
} ht_milvus_cause;

typedef enum {
    HT_FIELD_OTHER,
    HT_FIELD_BOOL,
    HT_FIELD_INT64,
    HT_FIELD_VARCHAR,
    HT_FIELD_DENSE,
    HT_FIELD_SPARSE,
} ht_field_kind;

typedef struct {
    char name[256];
    ht_field_kind kind;
    ht_vector_type vector_type; /* of a dense field, like `dim` */
    size_t dim;
    bool primary, partition_key, nullable;
} ht_milvus_field;

/* How recent the writes are that a search waits for. Only Strong makes an idle client wait. */
typedef enum { HT_EVENTUALLY, HT_BOUNDED, HT_SESSION, HT_STRONG } ht_consistency;

typedef struct {
    char name[256];             /* its own name, also when it was asked for by an alias */
    int64_t id;                 /* 0 on Milvus Lite */
    ht_consistency consistency; /* of a search that names none */
    size_t shards;
    ht_milvus_field *fields;
    size_t field_count;
    bool dynamic; /* it also has the field $meta, which `fields` leaves out */
    ht_milvus_pairs properties;
} ht_milvus_collection;

typedef struct {
    bool exists;
    char name[256];
    int64_t id;
    /* index_type, metric_type and the build parameters side by side, in whichever form the
     * server holds them. Values are plain text: 16, true, SQ8. */
    ht_milvus_pairs params;
    bool finished;
    int64_t indexed_rows, pending_rows, total_rows;
    double build_s; /* of ht_milvus_build_index: since the request that Milvus accepted */
} ht_milvus_index;

/* Which rows: a filter in Milvus's own language, and partitions. Either may be NULL or empty. */
typedef struct {
    const char *filter;
    const ht_strings *partitions;
} ht_milvus_scope;

/* A primary key. `id` is the INT64 key, or for a VARCHAR key ht_hash of `text` with seed 0. */
typedef struct {
    int64_t id;
    char *text; /* NULL for an INT64 key */
} ht_milvus_key;

typedef struct {
    const ht_milvus_field *key, *vector;
    ht_milvus_scope scope;
    const void *queries; /* as the field stores them */
    size_t count;
    int k;
    int ef; /* 0 leaves it to the server. Above 65,536 it is refused, and nothing is sent */
    const char *knob; /* the name under which `ef` is sent, such as nprobe; NULL for ef */
    double refine_k;  /* sent if it is above 1. Times k, it has the limit of ef */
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

#endif
