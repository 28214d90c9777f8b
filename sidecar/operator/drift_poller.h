/* Reads the requests' drift signals on a thread of its own, in rounds of a few requests each. */
#ifndef HT_OPERATOR_DRIFT_POLLER_H
#define HT_OPERATOR_DRIFT_POLLER_H

#include "operator/context.h"

typedef struct ht_drift_poller ht_drift_poller;

ht_drift_poller *ht_drift_poller_new(const ht_context *context);
void ht_drift_poller_free(ht_drift_poller *poller); /* cuts a round short; accepts NULL */

/* Hands the readings of a round that has ended to the records; true if there was one. */
bool ht_drift_poller_collect(ht_drift_poller *poller, ht_records *records);
/* Starts a round if one is due. Under --once, each request is read once, without pauses. */
void ht_drift_poller_start_round(ht_drift_poller *poller, ht_records *records,
                                 const ht_observed *observed);
bool ht_drift_poller_is_busy(const ht_drift_poller *poller);

#endif
