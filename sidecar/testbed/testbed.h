/* An engine that is ready to build, from any of the inputs of tune and sweep. */
#ifndef HT_TESTBED_TESTBED_H
#define HT_TESTBED_TESTBED_H

#include "audit/audit.h"
#include "testbed/trials.h"

typedef enum { HT_INPUT_COLLECTION, HT_INPUT_DATA, HT_INPUT_REPLAY } ht_input_kind;

/* Starts as {0}, and must not move. */
typedef struct {
    ht_input_kind origin;
    const ht_input_options *input;
    ht_trials trials;          /* a replay has only its engine */
    ht_search_space space;     /* the user's ranges, narrowed to what the engine can do */
    const ht_queries *queries; /* NULL in a replay */
    ht_audit audit;            /* of a collection */
    bool audited;
    ht_queries data_queries;
} ht_testbed;

/* Refuses options that do not go together. */
ht_code ht_testbed_check(const ht_run *run, const ht_input_options *input, ht_error *err);

/* Reads the input. A collection is audited in the same pass, and `audited` tells after a stop
 * whether there is anything to show. Close the testbed whatever the outcome. */
ht_code ht_testbed_open(ht_run *run, const ht_audit_setup *setup, const ht_input_options *input,
                        ht_testbed *testbed, ht_error *err);
/* Then copies a collection's rows, after which trials.engine is ready for every input. */
ht_code ht_testbed_copy(ht_run *run, ht_testbed *testbed, ht_error *err);
void ht_testbed_close(ht_testbed *testbed);

#endif
