#include "testbed/merge.h"

#include <math.h>

#include "common/log.h"
#include "common/memory.h"
#include "search/search.h"

#define LEAST_SEGMENTS 4
#define ROWS_THAT_SURELY_FIT 20000 /* in one segment: over 25 kB for each */

/* Milvus merges within one shard and one partition, up to dataCoord.segment.maxSize. No call tells
 * that setting, so this takes its default. */
size_t ht_merge_plan(const ht_source *source) {
    int release = ht_server_release(ht_milvus_version(source->target.ref.milvus));
    double most_bytes = release < 204 ? 512 * HT_MIB : HT_GIB, row_bytes = 0;
    for (size_t i = 0; i < source->collection.field_count; i++) {
        const ht_milvus_field *field = &source->collection.fields[i];
        row_bytes += field->kind == HT_FIELD_DENSE
                         ? (double)ht_vector_bytes(field->vector_type, field->dim)
                         : 8;
    }
    size_t groups = HT_MAX(source->segments.partitions * source->collection.shards, 1);
    size_t merged =
        groups * (size_t)ceil((double)source->rows * row_bytes / (double)groups / most_bytes);
    size_t today = source->segments.stored.count;
    bool pays = today >= HT_MAX(LEAST_SEGMENTS, 2 * merged) &&
                source->rows >= 2 * merged * HT_MIN_INDEXED_ROWS;
    return pays && ht_index_has_graph(&source->index) ? merged : 0;
}

static bool may_be_wider(const ht_source *source, size_t merged) {
    bool unsized = false;
    for (size_t i = 0; i < source->collection.field_count; i++) {
        ht_field_kind kind = source->collection.fields[i].kind;
        unsized |= kind != HT_FIELD_DENSE && kind != HT_FIELD_INT64 && kind != HT_FIELD_BOOL;
    }
    return unsized && source->rows / merged > ROWS_THAT_SURELY_FIT;
}

ht_code ht_merge_measure(ht_run *run, const ht_audit *audit, ht_trials *trials,
                         const ht_baseline *baseline, ht_search_plan plan, ht_merge *out,
                         ht_error *err) {
    const ht_source *source = &audit->source;
    ht_engine *engine = trials->merged_engine;
    if (!engine || !baseline->ef || !audit->found.reachable)
        return HT_OK;
    ht_run_step(run, 0.99, "Measuring today's index on merged segments");
    ht_graph_params today = source->index.graph;
    plan.space.m = (ht_range){today.m, today.m};
    plan.space.efc = (ht_range){today.efc, today.efc};
    /* Larger segments never need a smaller ef, and this one is to be sent before they are merged.
     */
    if (plan.target.maximize == HT_MAXIMIZE_QPS)
        plan.space.ef.lo = HT_CLAMP(audit->found.chosen.ef, plan.space.ef.lo, plan.space.ef.hi);
    plan.target.max_build_s = plan.target.max_index_bytes = 0;
    plan.baseline = (ht_prebuilt){0};
    plan.observer = (ht_search_observer){0};
    engine->traits = trials->engine->traits;

    ht_trial_kind winner = trials->kind;
    bool calibrated = trials->query_set.depth == trials->calibration.depth &&
                      trials->scaling.miss_factor == trials->calibration.miss_factor;
    ht_trials_use(trials,
                  &(ht_trial_kind){ht_index_explicit(&source->index), source->target.refine_k},
                  false);
    ht_search_result merged;
    ht_code code = ht_search_run(engine, &plan, &merged, err);
    ht_trials_use(trials, &winner, calibrated);
    run->builds += merged.builds;
    run->probes += merged.probes;
    ht_gain gain = HT_NO_GAIN;
    if (code == HT_OK && merged.stopped == HT_STOPPED_INTERRUPTED)
        code = ht_stop_check(run->stop, err);
    if (code == HT_OK && merged.feasible && plan.target.maximize == HT_MAXIMIZE_RECALL)
        gain = ht_gain_in_recall(&merged.answer.point, &audit->found.chosen);
    else if (code == HT_OK && merged.feasible && merged.index)
        code = ht_baseline_gain(run, trials, baseline,
                                (ht_arm){engine, merged.index, merged.answer.point.ef}, &gain, err);
    ht_log(HT_LOG_DEBUG, "merging gains %.2f (at least %.2f) at ef=%d", gain.share, gain.low,
           merged.answer.point.ef);
    if (gain.low > run->search->min_gain && may_be_wider(source, trials->merged_segments))
        ht_notice(&run->notices, "merge-assumed",
                  "Milvus limits a segment by the size of whole rows, and that of text and JSON "
                  "fields is not known. If they are large, more segments remain, and merging gains "
                  "less.");
    if (gain.low > run->search->min_gain)
        *out =
            (ht_merge){trials->merged_segments, merged.answer.point, source->target.refine_k, gain};
    ht_search_result_free(&merged);
    return code;
}
