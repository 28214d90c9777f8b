#include "testbed/testbed.h"

#include <string.h>

#include "testbed/from_file.h"
#include "testbed/library_trials.h"
#include "testbed/merge.h"

ht_code ht_testbed_check(const ht_run *run, const ht_input_options *input, ht_error *err) {
    const ht_workload_options *workload = run->workload;
    if ((workload->collection != NULL) + (input->data != NULL) + (input->replay != NULL) > 1)
        return ht_fail(err, HT_EINPUT, "give one of them",
                       "a collection, --data and --replay do not go together");
    if (!input->data && (input->metric_given || input->engine != HT_ENGINE_MILVUS))
        return ht_fail(err, HT_EINPUT, "leave them out: a collection or a surface has its own",
                       "--metric and --engine go only with --data");
    if ((input->data || input->replay) && (workload->filter || workload->partitions.count))
        return ht_fail(err, HT_EINPUT, "leave them out",
                       "--filter and --partitions go only with a collection");
    if (input->replay && (run->target->minimize_size || run->search->index_types.count))
        return ht_fail(err, HT_EINPUT, "leave them out: a surface holds one type of index",
                       "--minimize and --index-types do not go with --replay");
    return ht_library_check_options(run, input, err);
}

static ht_code audit_collection(ht_run *run, const ht_audit_setup *setup, ht_testbed *testbed,
                                ht_error *err) {
    ht_audit *audit = &testbed->audit;
    ht_source *source = &audit->source;
    ht_trials *trials = &testbed->trials;
    HT_TRY(ht_audit_open(run, setup, audit, err));
    HT_TRY(ht_trials_check_server(source->target.ref.milvus, err));
    if (ht_layout_indexed_rows(&source->layout) == 0)
        return ht_fail(
            err, HT_EINPUT, "there is nothing to tune until it grows or is compacted",
            "no segment of %s has 1,024 rows, the fewest that Milvus builds an index for",
            source->collection.name);
    if (source->segments.stored.count == 0 && source->segments.growing_rows == 0)
        ht_notice(&run->notices, "segments-unknown",
                  "Milvus told of no segments, so trials are built as one. "
                  "With several, a rebuilt index needs a smaller ef: audit it again.");
    HT_TRY(ht_trials_open(run, trials, source->space, &source->layout, err));
    if (!trials->sampled && strcmp(run->command, "tune") == 0)
        trials->merged_segments = ht_merge_plan(source);
    HT_TRY(ht_trials_claim(run, trials, source->target.ref.milvus, err));
    HT_TRY(ht_audit_measure(run, audit, trials->spare, &trials->corpus, err));
    testbed->audited = true;
    return HT_OK;
}

ht_code ht_testbed_open(ht_run *run, const ht_audit_setup *setup, const ht_input_options *input,
                        ht_testbed *testbed, ht_error *err) {
    testbed->input = input;
    testbed->space = run->search->space;
    testbed->trials.servers = setup->servers;
    if (input->replay) {
        testbed->origin = HT_INPUT_REPLAY;
        return ht_engine_from_surface(run, input, &testbed->space, &testbed->trials.engine, err);
    }
    if (input->data) {
        testbed->origin = HT_INPUT_DATA;
        testbed->queries = &testbed->data_queries;
        return ht_trials_from_file(run, input, &testbed->trials, &testbed->data_queries, err);
    }
    testbed->origin = HT_INPUT_COLLECTION;
    testbed->queries = &testbed->audit.queries;
    return audit_collection(run, setup, testbed, err);
}

ht_code ht_testbed_copy(ht_run *run, ht_testbed *testbed, ht_error *err) {
    if (testbed->origin != HT_INPUT_COLLECTION)
        return HT_OK;
    const ht_source *source = &testbed->audit.source;
    ht_trial_kind today = {source->index, source->target.refine_k};
    return ht_trials_start_milvus(run, &testbed->trials, testbed->queries, &today, err);
}

void ht_testbed_close(ht_testbed *testbed) {
    ht_trials_close(&testbed->trials);
    ht_queries_free(&testbed->data_queries);
    ht_audit_close(&testbed->audit);
}
