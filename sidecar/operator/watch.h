/* Follows the requests ConfigMap. */
#ifndef HT_OPERATOR_WATCH_H
#define HT_OPERATOR_WATCH_H

#include "operator/context.h"

/* `configmap` is borrowed, and NULL if there is none. */
typedef void ht_watch_callback(void *argument, const cJSON *configmap);

/* Lists it, then reports each change until the watch ends or expires, which is HT_OK. */
ht_code ht_watch_requests(const ht_context *context, const ht_stop *stop, ht_watch_callback *seen,
                          void *argument, ht_error *err);

#endif
