/* Follows one ConfigMap. */
#ifndef HT_OPERATOR_KUBE_WATCH_H
#define HT_OPERATOR_KUBE_WATCH_H

#include "operator/kube/api.h"

/* `configmap` is borrowed, and NULL if there is none. */
typedef void ht_watch_callback(void *argument, const cJSON *configmap);

/* Lists it, then reports each change until the watch ends or expires, which is HT_OK. */
ht_code ht_watch_configmap(const ht_kube *kube, const char *name, const ht_stop *stop,
                           ht_watch_callback *seen, void *argument, ht_error *err);

#endif
