/* Two threads that keep finding requests: one watches the ConfigMap, and one scans Milvus and
 * now and then drops the scratch data of dead runs. */
#ifndef HT_OPERATOR_DISCOVERY_H
#define HT_OPERATOR_DISCOVERY_H

#include "operator/context.h"
#include "operator/request/listing.h"

typedef struct ht_discovery ht_discovery;

ht_code ht_discovery_start(const ht_context *context, ht_discovery **out, ht_error *err);
void ht_discovery_end(ht_discovery *discovery); /* accepts NULL */

/* Replaces each listing for which there is a newer one; true if there was any. After a failure to
 * read the ConfigMap, its listing keeps its requests and `tried`, and gets the `error`. */
bool ht_discovery_take(ht_discovery *discovery, ht_listing *configmap, ht_listing *properties);
/* Starts a scan at once, unless one has begun since `as_of_s`. */
void ht_discovery_rescan(ht_discovery *discovery, double as_of_s);

#endif
