#include "job/testbed.h"

#include "job/library_trials.h"
#include "job/saved_index.h"

ht_code ht_testbed_open(ht_run *run, ht_testbed *testbed, ht_error *err) {
    const ht_options *options = run->options;
    const ht_input_options *input = &options->input;
    if ((options->collection != NULL) + (input->data != NULL) + (input->replay != NULL) > 1)
        return ht_fail(err, HT_EINPUT, "give one of them",
                       "a collection, --data and --replay do not go together");
    if (!input->data && (ht_options_given(options, "metric") || input->engine != HT_ENGINE_MILVUS))
        return ht_fail(err, HT_EINPUT, "leave them out: a collection or a surface has its own",
                       "--metric and --engine go only with --data");
    if (!options->collection && (input->data || input->replay) &&
        (options->filter || options->partitions.count))
        return ht_fail(err, HT_EINPUT, "leave them out",
                       "--filter and --partitions go only with a collection");
    HT_TRY(ht_library_check_options(run, err));
    HT_TRY(ht_saved_index_check(options, err));
    testbed->space = options->space;
    testbed->origin = input->replay ? HT_FROM_REPLAY
                      : input->data ? HT_FROM_DATA
                                    : HT_FROM_COLLECTION;
    return input->replay ? ht_testbed_from_replay(run, testbed, err)
           : input->data ? ht_testbed_from_data(run, testbed, err)
                         : ht_testbed_from_collection(run, testbed, err);
}

void ht_testbed_close(ht_testbed *testbed) {
    ht_trials_close(&testbed->trials);
    ht_milvus_close(testbed->own_milvus);
    ht_queries_free(&testbed->data_queries);
    ht_audit_close(&testbed->audit);
}
