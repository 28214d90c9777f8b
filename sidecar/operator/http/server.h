/* A read-only HTTP server on a thread of its own. When it is full, a new client takes the place of
 * the one that has gone longest without a whole request, so slow clients keep nobody out. */
#ifndef HT_OPERATOR_HTTP_SERVER_H
#define HT_OPERATOR_HTTP_SERVER_H

#include "operator/http/metrics.h"

typedef struct ht_server ht_server;

/* Serves /healthz and /metrics at --listen or, if `metrics` is NULL, reports at --listen-reports.
 * Reports come from the history alone, so a standby serves them too. *out is NULL for "off". */
ht_code ht_server_start(const ht_options *options, ht_metrics *metrics, ht_server **out,
                        ht_error *err);
void ht_server_stop(ht_server *server); /* accepts NULL */
bool ht_server_is_off(const char *address);

#endif
