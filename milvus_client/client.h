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
#include "milvus_client/types.h"

/* Asks for the version, and fails within a few seconds if the server is away. */
ht_code ht_milvus_connect(const ht_milvus_config *config, const ht_stop *stop, ht_milvus **out,
                          ht_error *err);
void ht_milvus_close(ht_milvus *milvus); /* accepts NULL */

const char *ht_milvus_version(const ht_milvus *milvus); /* "v2.3.5-lite", "milvus_lite-3.2.2" */
const char *ht_milvus_host(const ht_milvus *milvus);    /* as in a URL: IPv6 is in brackets */
bool ht_milvus_is_lite(const ht_milvus *milvus);        /* the re-implementation in Python */
/* Zilliz Cloud builds an index of its own whatever it is asked for, and reports the request. */
bool ht_milvus_is_service(const ht_milvus *milvus);

/* 205 for "v2.5.4". Milvus Lite, whose indexes are Faiss's as theirs are, counts as 205 too. */
int ht_server_release(const char *version);
/* Whether it is that patch of that release, or later: (205, 8) for 2.5.8. Never Milvus Lite. */
bool ht_milvus_is_at_least(const ht_milvus *milvus, int release, int patch);

ht_milvus_cause ht_milvus_last_cause(void);

#endif
