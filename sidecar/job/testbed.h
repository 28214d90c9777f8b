/* An engine that is ready to build, from any of the inputs of tune and sweep. */
#ifndef HT_JOB_TESTBED_H
#define HT_JOB_TESTBED_H

#include "job/audit.h"
#include "job/baseline.h"
#include "job/trials.h"

typedef enum { HT_FROM_COLLECTION, HT_FROM_DATA, HT_FROM_REPLAY } ht_origin;

/* Starts as {0}, and must not move. */
typedef struct {
    ht_origin origin;
    ht_trials trials;          /* a replay has only its engine */
    ht_space space;            /* the user's ranges, narrowed to what the engine can do */
    const ht_queries *queries; /* NULL in a replay */
    ht_audit audit;            /* of a collection */
    bool audited;
    ht_baseline baseline;
    ht_queries data_queries;
    ht_milvus *own_milvus; /* for trials that do not run on the source's server */
} ht_testbed;

/* Close it whatever the outcome. After a stop, `audited` tells whether there is anything to show.
 */
ht_code ht_testbed_open(ht_run *run, ht_testbed *testbed, ht_error *err);
void ht_testbed_close(ht_testbed *testbed);

/* The three inputs. */
ht_code ht_testbed_from_collection(ht_run *run, ht_testbed *testbed, ht_error *err);
ht_code ht_testbed_from_data(ht_run *run, ht_testbed *testbed, ht_error *err);
ht_code ht_testbed_from_replay(ht_run *run, ht_testbed *testbed, ht_error *err);

#endif
