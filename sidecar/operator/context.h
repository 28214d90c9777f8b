/* What the parts of a running operator share. All but the metrics is constant. */
#ifndef HT_OPERATOR_CONTEXT_H
#define HT_OPERATOR_CONTEXT_H

#include "operator/kube.h"
#include "operator/metrics.h"
#include "operator/window.h"
#include "options/options.h"

typedef struct {
    const ht_options *options; /* finished; also the defaults of requests */
    ht_kube kube;
    ht_window window;
    char identity[128];
    ht_metrics *metrics;
} ht_context;

#endif
