/* A connection to Milvus. Every call has a deadline; calls that are safe to repeat are retried
 * with back-off. A client may be used from several threads at once.
 *
 * Failures: HT_EUNAVAILABLE (away, or out of time), HT_EREFUSED (it said no, or its reply makes no
 * sense), HT_EINPUT (no such collection or database, not loaded, or a bad filter), and what `stop`
 * gives. */
#ifndef HT_MILVUS_CLIENT_H
#define HT_MILVUS_CLIENT_H

#include <stdbool.h>

#include "common/clock.h"
#include "common/error.h"
#include "common/text.h"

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

/* Asks for the version, and fails within a few seconds if the server is away. */
ht_code ht_milvus_connect(const ht_milvus_config *config, const ht_stop *stop, ht_milvus **out,
                          ht_error *err);
void ht_milvus_close(ht_milvus *milvus); /* accepts NULL */

const char *ht_milvus_version(const ht_milvus *milvus); /* "v2.3.5-lite", "milvus_lite-3.2.2" */
const char *ht_milvus_host(const ht_milvus *milvus);    /* as in a URL: IPv6 is in brackets */
bool ht_milvus_is_lite(const ht_milvus *milvus);        /* the re-implementation in Python */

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
    HT_MILVUS_UNAUTHENTICATED,
    HT_MILVUS_DENIED, /* the message names the privilege */
    HT_MILVUS_UNIMPLEMENTED,
    HT_MILVUS_TOO_LARGE, /* a request or a reply */
    HT_MILVUS_NO_CAPACITY,
    HT_MILVUS_NO_INDEX,
} ht_milvus_cause;
ht_milvus_cause ht_milvus_last_cause(void);

/* Owns its strings. Starts as {0}. */
typedef struct {
    ht_strings keys, values;
} ht_milvus_pairs;

void ht_milvus_pairs_set(ht_milvus_pairs *pairs, const char *key, const char *value);
const char *ht_milvus_pairs_get(const ht_milvus_pairs *pairs, const char *key); /* or NULL */
void ht_milvus_pairs_free(ht_milvus_pairs *pairs);

#endif
