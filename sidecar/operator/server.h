/* Serves /healthz and /metrics on a thread of its own. */
#ifndef HT_OPERATOR_SERVER_H
#define HT_OPERATOR_SERVER_H

#include "operator/metrics.h"

typedef struct MHD_Daemon ht_server;

/* `address` is HOST:PORT, or :PORT for every address. For "off" or NULL, *out is NULL. */
ht_code ht_server_start(const char *address, ht_metrics *metrics, ht_server **out, ht_error *err);
void ht_server_stop(ht_server *server); /* accepts NULL */

#endif
