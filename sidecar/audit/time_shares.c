#include "audit/time_shares.h"

#include <math.h>

#include "search/evaluator.h"

#define MOST_OF_THE_TIME 0.5
#define TIMING_SHARE 0.5
#define PRECISION 0.05
#define EF_FACTOR 4

/* The time of the second search over that of the first. */
static ht_code slowdown(ht_run *run, ht_audit *audit, ht_milvus_target first, int first_ef,
                        ht_milvus_target second, int second_ef, double *ratio, ht_error *err) {
    ht_engine *engine = &audit->live.base;
    ht_interleaved timing = {0};
    ht_code code = ht_interleave((ht_arm){engine, (ht_index *)&first, first_ef},
                                 (ht_arm){engine, (ht_index *)&second, second_ef},
                                 TIMING_SHARE * run->search->timing_s, PRECISION, &timing, err);
    run->probes += timing.probes;
    *ratio = timing.ratio;
    return code;
}

/* Adds the notice if production takes `ratio` times as long as it would without the cause. */
static bool blame(ht_run *run, double ratio, const char *code, const char *cause,
                  const char *remedy) {
    double share = 1 - 1 / ratio;
    if (!(share > MOST_OF_THE_TIME))
        return false;
    ht_notice(
        &run->notices, code,
        "%s about %.0f%% of a search's time, and no other M or efConstruction changes that. %s",
        cause, fmin(5 * round(20 * share), 99), remedy);
    return true;
}

static bool blame_segments(ht_run *run, const ht_audit *audit, double copy_ratio) {
    const ht_segment_state *segments = &audit->source.segments;
    if (audit->written || segments->growing_rows > segments->small_rows)
        return blame(run, copy_ratio, "write-cost",
                     "Writes, and the rows that they leave without an index, take",
                     "Rows are searched faster once they are flushed and indexed.");
    return segments->small_segments > 1 &&
           blame(run, copy_ratio, "segment-cost", "The small segments take",
                 "Use fewer partitions, flush less often, or compact.");
}

ht_code ht_time_shares_explain(ht_run *run, ht_audit *audit, double copy_ratio, ht_error *err) {
    const ht_source *source = &audit->source;
    ht_milvus_target prompt = source->target, unfiltered;
    int ef = audit->found.chosen.ef;
    double ratio;
    prompt.consistency = HT_EVENTUALLY;
    if (source->target.consistency == HT_STRONG) {
        HT_TRY(slowdown(run, audit, prompt, ef, source->target, ef, &ratio, err));
        if (blame(run, ratio, "consistency-cost", "Waiting for Strong consistency takes",
                  "Bounded does not wait."))
            return HT_OK;
    }
    /* Without its filter, a search on a partition key would cover other partitions too. */
    if (prompt.scope.filter && !source->tenants.filter) {
        unfiltered = prompt;
        unfiltered.scope.filter = NULL;
        HT_TRY(slowdown(run, audit, unfiltered, ef, prompt, ef, &ratio, err));
        if (blame(run, ratio, "filter-cost", "The filter takes",
                  "Index the fields that it reads, or filter on plain scalar fields."))
            return HT_OK;
    }
    if ((copy_ratio > 0 && blame_segments(run, audit, copy_ratio)) ||
        !ht_index_has_graph(&source->index) || EF_FACTOR * ef > run->search->space.ef.hi)
        return HT_OK;
    /* Only the graph's part of the time grows with ef. */
    HT_TRY(slowdown(run, audit, prompt, ef, prompt, EF_FACTOR * ef, &ratio, err));
    double graph_share = (ratio - 1) / (pow(EF_FACTOR, HT_SPEED_SLOPE) - 1);
    blame(run, 1 / fmax(graph_share, 0.05), "request-cost",
          "The request itself, apart from the graph, takes",
          "Several queries in one request share that cost.");
    return HT_OK;
}
