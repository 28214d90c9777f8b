/* A collection as the input: audit it, and copy it while it is being read. */
#include "job/connect.h"

#include "job/result.h"
#include "job/testbed.h"
#include "search/judge.h"
#include <string.h>

static void announce_audit(const ht_run *run, const ht_audit *audit) {
    if (!run->hooks->audited)
        return;
    cJSON *result = ht_result_of_audit(run, audit);
    run->hooks->audited(run->hooks->context, result);
    cJSON_Delete(result);
}

ht_code ht_testbed_from_collection(ht_run *run, ht_testbed *testbed, ht_error *err) {
    ht_audit *audit = &testbed->audit;
    ht_source *source = &audit->source;
    ht_trials *trials = &testbed->trials;
    testbed->queries = &audit->queries;
    HT_TRY(ht_audit_open(run, audit, err));
    if (ht_layout_indexed_rows(&source->layout) == 0)
        return ht_fail(
            err, HT_EINPUT, "there is nothing to tune until it grows or is compacted",
            "no segment of %s has 1,024 rows, the fewest that Milvus builds an index for",
            source->collection.name);
    if (source->segments.stored.count == 0 && source->segments.growing_rows == 0)
        ht_notice(&run->notices, "segments-unknown",
                  "Milvus told of no segments, so trials are built as one. "
                  "With several, a rebuilt index needs a smaller ef: audit it again.");
    if (run->options->trial_uri)
        HT_TRY(ht_job_connect_for_trials(run->options, run->stop, &testbed->own_milvus, err));
    HT_TRY(ht_trials_open(run, trials, source->space, &source->layout, err));
    HT_TRY(ht_trials_claim(
        run, trials, testbed->own_milvus ? testbed->own_milvus : source->target.ref.milvus, err));
    HT_TRY(ht_audit_measure(run, audit, trials->spare, &trials->corpus, err));
    testbed->audited = true;
    announce_audit(run, audit);
    HT_TRY(ht_trials_start_milvus(run, trials, &audit->queries, &source->index.params, err));
    bool unlike = ht_trials_may_mislead(trials) || testbed->own_milvus;
    bool tuning = strcmp(run->command, "tune") == 0;
    if (!tuning && !unlike)
        return HT_OK;
    bool timed = !tuning || ht_target_limits_speed(&run->options->target);
    return ht_baseline_prepare(run, audit, trials, timed, &testbed->baseline, err);
}
