#include "testbed/from_surface.h"

#include <math.h>

#include "common/memory.h"
#include "engine/replay_engine.h"

static ht_code check_columns(const ht_target *target, const ht_surface *surface, ht_error *err) {
    const struct {
        const char *option;
        double limit;
        ht_surface_column column;
    } needs[] = {
        {"min-hard-recall", target->min_hard_recall, HT_SURFACE_HARD_RECALL},
        {"max-p95", target->max_p95_ms, HT_SURFACE_P95_MS},
        {"max-p99", target->max_p99_ms, HT_SURFACE_P99_MS},
        {"max-index-size", target->max_index_bytes, HT_SURFACE_INDEX_BYTES},
    };
    for (size_t i = 0; i < HT_COUNT(needs); i++)
        if (needs[i].limit > 0 && isnan(surface->rows[0].values[needs[i].column]))
            return ht_fail(err, HT_EINPUT, "leave the limit out, or record the surface again",
                           "--%s needs the column %s, which the surface lacks", needs[i].option,
                           ht_surface_column_name(needs[i].column));
    return HT_OK;
}

static ht_code narrow(const char *option, ht_range *range, ht_range recorded, ht_error *err) {
    *range = (ht_range){HT_MAX(range->lo, recorded.lo), HT_MIN(range->hi, recorded.hi)};
    if (range->lo > range->hi)
        return ht_fail(err, HT_EINPUT, "choose a range that the surface covers",
                       "--%s lies outside the surface's %d-%d", option, recorded.lo, recorded.hi);
    return HT_OK;
}

static ht_code check_surface(const ht_run *run, const ht_surface *surface, ht_search_space *space,
                             ht_error *err) {
    ht_search_space recorded = ht_surface_space(surface);
    HT_TRY(check_columns(run->target, surface, err));
    HT_TRY(narrow("m-range", &space->m, recorded.m, err));
    HT_TRY(narrow("efc-range", &space->efc, recorded.efc, err));
    return narrow("ef-range", &space->ef, recorded.ef, err);
}

ht_code ht_engine_from_surface(const ht_run *run, const ht_input_options *input,
                               ht_search_space *space, ht_engine **engine, ht_error *err) {
    ht_surface surface = {0};
    ht_code code = ht_surface_read(input->replay, &surface, err);
    if (code == HT_OK)
        code = check_surface(run, &surface, space, err);
    if (code == HT_OK) {
        *engine =
            ht_replay_engine_new(&surface, (ht_noise)input->replay_noise,
                                 (uint64_t)run->search->seed, (int)run->workload->k, run->stop);
        /* CHAT is the yardstick, so it replays as published: one run a probe, and no reference. */
        (*engine)->traits.steady_clock |= run->search->strategy == HT_STRATEGY_CHAT;
    }
    ht_surface_free(&surface);
    return code;
}
