/* A read-only HTTP server on a thread of its own. When it is full, a new client takes the place of
 * the one that has gone longest without a whole request, so slow clients keep nobody out. */
#ifndef HT_OPERATOR_SERVER_H
#define HT_OPERATOR_SERVER_H

#include <stdbool.h>

#include "common/error.h"

typedef struct ht_server ht_server;

typedef struct {
    unsigned status;
    char *body;       /* the server frees it */
    const char *type; /* NULL for plain text */
} ht_reply;

/* What is served. `answer` gets one GET or HEAD at a time. */
typedef struct {
    const char *flag, *contents; /* the option that gives its address, and words for the log */
    ht_reply (*answer)(const void *context, const char *path);
    const void *context;
} ht_site;

/* `address` is HOST:PORT, or :PORT for every address. For "off" or NULL, *out is NULL.
 * `site` must outlive the server. */
ht_code ht_server_start(const char *address, ht_site *site, ht_server **out, ht_error *err);
void ht_server_stop(ht_server *server); /* accepts NULL */
bool ht_server_is_off(const char *address);

#endif
