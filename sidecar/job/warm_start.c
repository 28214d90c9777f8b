#include "job/warm_start.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "history/trial_text.h"
#include "job/journal.h"
#include "job/result_parts.h"

#define LARGEST_RESULT_BYTES (16U << 20U)

static const char *const hint = "give what `tune --json` printed for the same target";

static bool answers_the_same(const ht_run *run, const cJSON *result) {
    static const char *const keys[] = {"command", "target"};
    cJSON *own = ht_result_begin(run, "tune", true, HT_STOPPED_CONVERGED);
    bool same = true;
    for (size_t i = 0; i < HT_COUNT(keys); i++)
        same = same && cJSON_Compare(ht_json_get(own, keys[i]), ht_json_get(result, keys[i]), true);
    cJSON_Delete(own);
    return same;
}

static ht_code read_result(const char *path, cJSON **out, ht_error *err) {
    char *text;
    if (ht_text_read_file(path, LARGEST_RESULT_BYTES, &text, err) != HT_OK)
        return ht_wrap(err, "--earlier");
    *out = cJSON_Parse(text);
    free(text);
    return *out ? HT_OK : ht_fail(err, HT_EINPUT, hint, "--earlier: %s is not JSON in UTF-8", path);
}

ht_code ht_warm_start_find(const ht_job *job, cJSON **out, ht_error *err) {
    const ht_run *run = &job->run;
    const ht_history_options *history = &job->options->history;
    *out = NULL;
    if (history->fresh)
        return HT_OK;
    if (history->earlier)
        HT_TRY(read_result(history->earlier, out, err));
    else
        *out = ht_journal_last_search(job->journal);
    if (!*out && run->hooks->last_result)
        *out = ht_allocated(cJSON_Duplicate(run->hooks->last_result, true));
    if (!*out || answers_the_same(run, *out))
        return HT_OK;
    cJSON_Delete(*out);
    *out = NULL;
    return history->earlier
               ? ht_fail(err, HT_EINPUT, hint,
                         "--earlier: %s is no result of a tune with this target", history->earlier)
               : HT_OK;
}

static bool is_within(int value, ht_range range) {
    return value >= range.lo && value <= range.hi;
}

static bool is_answer(const ht_trial *trial, const cJSON *recommended, ht_search_space space) {
    ht_graph_params at = trial->params;
    return ht_graph_equal(at, ht_graph_from_json(recommended)) &&
           trial->state == HT_TRIAL_FEASIBLE && trial->point.ef > 0 && is_within(at.m, space.m) &&
           is_within(at.efc, space.efc) && at.efc >= at.m;
}

ht_trial *ht_warm_start_adopt(const cJSON *result, const ht_index_spec *kind,
                              ht_search_plan *plan) {
    ht_index_spec earlier = ht_index_from_json(ht_json_get(result, "recommended"));
    if (kind->kind && earlier.kind &&
        !ht_json_get(ht_json_get(result, "recommended"), "in_service") &&
        !ht_index_same_kind(&earlier, kind))
        return NULL;
    const cJSON *recommended = ht_json_get(result, "recommended"), *item;
    const cJSON *stored = ht_json_get(result, "trials");
    const char *stopped = ht_json_string(result, "stopped", "");
    ht_trial *trials = ht_alloc((size_t)cJSON_GetArraySize(stored) + 1, sizeof *trials);
    ht_warm_start *warm = &plan->warm_start;
    warm->trials = trials;
    warm->complete = strcmp(stopped, "budget") != 0 && strcmp(stopped, "interrupted") != 0;
    cJSON_ArrayForEach(item, stored) {
        ht_trial *trial = &trials[warm->count];
        if (!ht_trial_from_json(item, trial))
            continue;
        ht_point_convert(&trial->point, &plan->overhead, ht_overhead_remove);
        warm->count++;
        if (is_answer(trial, recommended, plan->space))
            warm->answer = trial;
    }
    /* A published result has no trials. */
    if (warm->count == 0 && !ht_json_get(recommended, "in_service") &&
        ht_trial_from_json(recommended, trials) && is_answer(trials, recommended, plan->space)) {
        warm->count = 1;
        warm->answer = trials;
    }
    return trials;
}
