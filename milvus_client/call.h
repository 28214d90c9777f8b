/* Calls with retries, and waiting for the server's work: what the typed calls are made of. */
#ifndef HT_MILVUS_CALL_H
#define HT_MILVUS_CALL_H

#include "milvus_client/wire.h"

typedef struct {
    const char *method;
    const ProtobufCMessage *request;
    const ProtobufCMessageDescriptor *reply_type; /* NULL for a bare Status */
    bool at_most_once;                            /* a second arrival would do harm */
    /* On ht_clock_s. Marks long work: a rate limit is borne for longer, and Milvus Lite, which
     * answers only when the work is done, is given until then. */
    double deadline_s;
    double grace_s; /* how long a reply is still awaited after a stop */

    void *reply; /* after a success, if there is a `reply_type`; for ht_wire_free */
    double seconds;
    bool retried;
    bool in_doubt; /* an attempt failed that Milvus may yet carry out */
} ht_milvus_call;

ht_code ht_milvus_invoke(ht_milvus_ref ref, ht_milvus_call *call, ht_error *err);

/* Sets what ht_milvus_last_cause gives on this thread. */
void ht_milvus_set_cause(ht_milvus_cause cause);

/* The one value for both a request's db_name and its `dbname` header. */
char *ht_milvus_database(ht_milvus_ref ref);

/* Fills the two fields that most requests have. */
#define HT_MILVUS_ADDRESS(request, ref)                                                            \
    ((request).db_name = ht_milvus_database(ref),                                                  \
     (request).collection_name = ht_wire_text((ref).collection))

typedef struct {
    const char *work; /* "the flush" */
    double started_s, deadline_s;
} ht_milvus_wait;

ht_milvus_wait ht_milvus_wait_start(const char *work, double timeout_s);
/* Sleeps until the next poll is due. Fails once the wait is out of time. */
ht_code ht_milvus_wait_pause(ht_milvus_ref ref, const ht_milvus_wait *wait, ht_error *err);

#endif
