/* Leader election through a Lease, on a thread of its own so that no long call delays it. */
#ifndef HT_OPERATOR_LEASE_H
#define HT_OPERATOR_LEASE_H

#include "operator/context.h"

typedef struct ht_lease ht_lease;

ht_code ht_lease_start(const ht_context *context, const ht_stop *parent, ht_lease **out,
                       ht_error *err);
/* Hands the Lease back if we hold it, so that a standby need not wait. Accepts NULL. */
void ht_lease_end(ht_lease *lease);

typedef struct {
    bool held;
    unsigned tenure;  /* grows whenever someone else may have led since we last did */
    bool rival_lives; /* another holder was seen to renew it for a whole duration */
    ht_error error;   /* of the last attempt; its code is HT_OK if that went well */
    double failing_s; /* for how long attempts have failed */
} ht_lease_view;

ht_lease_view ht_lease_look(ht_lease *lease);
/* Requested while the Lease is not held, and when `parent` is. */
const ht_stop *ht_lease_stop(const ht_lease *lease);

#endif
