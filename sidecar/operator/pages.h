/* What the operator's two ports serve. */
#ifndef HT_OPERATOR_PAGES_H
#define HT_OPERATOR_PAGES_H

#include "operator/context.h"
#include "operator/server.h"

/* /healthz and /metrics. */
ht_site ht_pages_of_metrics(const ht_context *context);
/* An index at /, and a request's latest reports at /tune/NAME and /audit/NAME. They come from the
 * history alone, so a standby serves them too, and no reader holds up the reconcile loop. */
ht_site ht_pages_of_reports(const ht_context *context);

#endif
