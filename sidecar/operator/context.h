/* What the parts of a running operator share. Only the metrics change. */
#ifndef HT_OPERATOR_CONTEXT_H
#define HT_OPERATOR_CONTEXT_H

#include "operator/http/metrics.h"
#include "operator/kube/api.h"
#include "operator/status/reconcile.h"
#include "options/options.h"

typedef struct {
    const ht_options *options; /* finished; also the defaults of requests */
    ht_kube kube;
    ht_window window;
    char identity[128];
    ht_metrics *metrics;
} ht_context;

#endif
