/* Tells of published changes, in the log and as Events on the recommendations ConfigMap. */
#ifndef HT_OPERATOR_EVENTS_H
#define HT_OPERATOR_EVENTS_H

#include "operator/context.h"

/* For one round of publishing. After the first failure it only logs: no work waits for an Event. */
typedef struct {
    const ht_context *context;
    ht_http_session *session;
    const char *configmap_uid;
    ht_stop stop;
    bool failed;
} ht_announcer;

ht_announcer ht_announcer_make(const ht_context *context, ht_http_session *session,
                               const cJSON *configmap, const ht_stop *stop);
void ht_announce(ht_announcer *announcer, bool warning, const char *reason, const char *format, ...)
    HT_FORMAT(4, 5);
/* Sends what is new in the record, and marks it as sent. */
void ht_announce_record(ht_announcer *announcer, ht_record *record);

#endif
