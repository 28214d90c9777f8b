/* Reads and writes the recommendations ConfigMap, in which the operator also keeps its state, and
 * reports each change as an Event and a log line. */
#ifndef HT_OPERATOR_PUBLISHER_H
#define HT_OPERATOR_PUBLISHER_H

#include "operator/context.h"
#include "operator/kube/lease.h"

/* Starts with the first three members set, and the others 0. */
typedef struct {
    const ht_context *context;
    ht_http_session *session;
    ht_lease *lease;
    char version[64]; /* of the ConfigMap when it last showed the records */
    size_t truncated, unpublished;
    bool nearly_full;
} ht_publisher;

/* Both create the ConfigMap if it is missing. */
ht_code ht_publisher_load(ht_publisher *publisher, ht_records *records, const ht_stop *stop,
                          ht_error *err);
/* Makes the ConfigMap show the records, in one conditional write, and only while we hold the
 * Lease. Then sends their Events, and removes the withdrawn ones from `records`. */
ht_code ht_publisher_sync(ht_publisher *publisher, ht_records *records, const ht_stop *stop,
                          ht_error *err);

#endif
