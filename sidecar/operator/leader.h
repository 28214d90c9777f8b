/* The work of the replica that holds the Lease: it joins discovery, decisions, jobs and
 * publishing. All of it runs on the main thread. */
#ifndef HT_OPERATOR_LEADER_H
#define HT_OPERATOR_LEADER_H

#include "operator/discovery.h"
#include "operator/lookout.h"
#include "operator/publisher.h"
#include "operator/worker.h"

typedef struct {
    const ht_context *context;
    ht_publisher publisher;
    ht_discovery *discovery; /* NULL while we do not lead */
    ht_lookout *lookout;     /* likewise */
    ht_worker *worker;       /* NULL between jobs; a cancelled one may outlast the lead */
    ht_listing configmap, properties;
    ht_records records;
    unsigned tenure;
    bool loaded;

    /* On ht_clock_s, but for the first. */
    double started_unix_s, next_pass_s, next_sync_s, sync_failing_since_s;
    ht_error sync_error; /* its code is HT_OK if the last reading or writing went well */
    bool idle;           /* the last pass left nothing to start, await or publish */
} ht_leader;

ht_leader ht_leader_make(const ht_context *context, ht_lease *lease);
/* Does what is to be done now, which includes taking up the lead and laying it down. */
ht_code ht_leader_turn(ht_leader *leader, ht_error *err);
/* Cancels the job, publishes that it waits, and frees everything. False if the job has not ended
 * by the deadline (on ht_clock_s): its thread then still runs. */
bool ht_leader_end(ht_leader *leader, double deadline_s);

#endif
