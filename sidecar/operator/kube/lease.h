/* Leader election through a Lease, on a thread of its own so that no long call delays it. */
#ifndef HT_OPERATOR_KUBE_LEASE_H
#define HT_OPERATOR_KUBE_LEASE_H

#include "operator/kube/api.h"

typedef struct ht_lease ht_lease;

typedef struct {
    const ht_kube *kube;
    const char *name, *identity;
    double duration_s;
    /* Called on the Lease's thread after each attempt to take or renew it. */
    void (*attempted)(void *argument, ht_code code, const ht_error *err);
    void *argument;
} ht_lease_config;

ht_code ht_lease_start(ht_lease_config config, const ht_stop *parent, ht_lease **out,
                       ht_error *err);
/* Hands the Lease back if we hold it, so that a standby need not wait. */
void ht_lease_end(ht_lease *lease);

typedef struct {
    bool held;
    unsigned term;           /* grows whenever someone else may have led since we last did */
    bool other_leader_alive; /* another holder was seen to renew it for a whole duration */
    ht_error error;          /* of the last attempt; its code is HT_OK if that went well */
    double failing_s;        /* for how long attempts have failed */
} ht_lease_status;

ht_lease_status ht_lease_get_status(ht_lease *lease);
/* Requested while the Lease is not held, and when `parent` is. */
const ht_stop *ht_lease_stop(const ht_lease *lease);

#endif
