#include "operator/status/policy.h"

#include <string.h>

#include "common/memory.h"
#include "search/drift.h"
#include "source/signals.h"

#define HEAVY_DELETION 0.3

static bool recommended_is_in_service(const ht_summary *tuned, const ht_summary *measured) {
    return ht_index_equal(&tuned->recommended.index, &measured->current.index);
}

ht_search_params ht_values_params(const ht_values *values) {
    ht_search_params params = values->params;
    if (values->ef)
        return (ht_search_params){"ef", values->ef, params.refine_k};
    return params.knob && strcmp(params.knob, "ef") != 0 ? params : (ht_search_params){0};
}

static void print_index(const ht_summary_answer *answer, char *out, size_t size) {
    cJSON *object = ht_allocated(cJSON_CreateObject());
    ht_json_add_string(object, "index_type", answer->index.type);
    ht_json_add_string(object, "metric_type", ht_metric_name(answer->index.metric));
    cJSON_AddItemToObject(object, "params", cJSON_Duplicate(answer->index_params, true));
    cJSON_AddItemToObject(object, "search_params", cJSON_Duplicate(answer->search_params, true));
    if (!answer->index_params || !cJSON_PrintPreallocated(object, out, (int)size, false))
        *out = 0;
    cJSON_Delete(object);
}

void ht_policy_update_current(ht_values *values, const ht_summary *result) {
    const ht_summary_current *current = &result->current;
    ht_point point = current->to_send;
    int ef = current->ef_to_send;
    if (!ef && result->action == HT_ACTION_REBUILD) {
        /* The job names no ef, so today's may be raised but not lowered. */
        if (point.ef < current->today.ef)
            point = current->today;
        ef = point.ef;
    }
    if (!current->takes_ef)
        values->ef = 0;
    else if (ef)
        values->ef = ef;
    /* Where no value meets the target just now, the last good one stays, as an ef does. */
    bool same_knob =
        values->params.knob && current->knob && strcmp(values->params.knob, current->knob) == 0;
    if (!current->takes_ef && (current->for_target.knob || !same_knob))
        values->params = current->for_target;
    else if (current->takes_ef && ef)
        values->params = (ht_search_params){"ef", ef, current->refine_k};
    /* An application that reads only P.ef does not get the recall of all the parameters. */
    values->recall = current->takes_ef && !current->ef_given && !current->needs_params
                         ? point.recall
                         : current->today.recall;
    values->recall_target = result->min_recall;
}

void ht_policy_update_recommended(ht_values *values, const ht_summary *result) {
    values->prediction_error = result->prediction_error;
    values->outdated = result->outdated;
    if (!result->conclusive)
        return;
    const ht_summary_answer *recommended = &result->recommended;
    values->recommended = recommended->index.graph;
    print_index(recommended, values->recommended_index, sizeof values->recommended_index);
    values->recommended_ef = values->recommended.m ? recommended->point.ef : 0;
    if (!values->ef || !recommended_is_in_service(result, result) ||
        result->action == HT_ACTION_REBUILD)
        return;
    /* P.ef was measured on the recommended index itself. A later audit replaces the trial's ef,
     * and a trial never lowers P.ef. */
    bool audited = result->recommended_built || result->outdated;
    values->recommended_ef = audited ? values->ef : HT_MAX(values->ef, values->recommended_ef);
}

ht_target_met ht_policy_target_met(const ht_summary *result) {
    const ht_summary_current *current = &result->current;
    bool rebuild = result->action == HT_ACTION_REBUILD;
    const char *basis = current->estimated ? "Estimated" : "Measured";
    if (current->needs_params)
        return (ht_target_met){
            false, "ParamsNeeded",
            "no ef alone meets the target: send all of the published params, and "
            "then state them in the request's search-params"};
    if (!current->takes_ef && current->reachable)
        return (ht_target_met){true, basis, "the index in service has no ef, and meets the target"};
    if (!current->takes_ef)
        return (ht_target_met){false, rebuild ? "RebuildNeeded" : "NoEfIsEnough",
                               "the index in service has no ef, and misses the target with its "
                               "default search parameters"};
    if (current->reachable && current->ef_held)
        return (ht_target_met){false, "EfHeld",
                               "the published ef misses the target, and the evidence for the one "
                               "that meets it is too weak to move it"};
    if (current->reachable)
        return (ht_target_met){true, basis,
                               "the published ef meets the target on the index in service"};
    if (rebuild)
        return (ht_target_met){false, "RebuildNeeded",
                               "only a rebuild meets the target; until then the published ef gives "
                               "the best that the index in service can"};
    return (ht_target_met){false, "NoEfIsEnough", "no ef meets the target on the index in service"};
}

static bool is_heavily_deleted(const ht_summary *result) {
    return result->rows <= (1 - HEAVY_DELETION) * result->stored_rows;
}

static double loss_since(ht_point before, ht_point now, const ht_target *target) {
    before.ef = HT_MAX(before.ef, 1); /* an index without an ef loses no speed */
    now.ef = HT_MAX(now.ef, 1);
    return ht_drift_loss(target, &before, &now);
}

/* Rows in new segments need no larger ef, but they add to an index's size and build time. */
static const char *retune_for_growth(const ht_summary *tuned, double growth,
                                     const ht_target *target) {
    const ht_summary_answer *best = &tuned->recommended, *miss = &tuned->nearest;
    const struct {
        double limit, of_best, of_miss;
        bool missed;
    } limits[] = {{target->max_index_bytes, best->index_bytes, miss->index_bytes, miss->too_large},
                  {target->max_build_s, best->build_s, miss->build_s, miss->too_slow_to_build}};
    for (size_t i = 0; i < HT_COUNT(limits); i++) {
        if (limits[i].limit > 0 && growth * limits[i].of_best > limits[i].limit)
            return "the recommended index has outgrown its limit on size or build time";
        if (limits[i].missed && growth * limits[i].of_miss <= limits[i].limit)
            return "the nearest miss now fits its limit on size or build time";
    }
    return NULL;
}

static ht_action action_after(const ht_summary *tuned, const ht_summary *audit) {
    const ht_summary_current *now = &audit->current;
    if (audit->action != HT_ACTION_NONE)
        return audit->action;
    if (!now->reachable)
        return recommended_is_in_service(tuned, audit) ? HT_ACTION_NONE : HT_ACTION_REBUILD;
    /* The audit names no action when it meets the target only within the margin of error. */
    bool another_ef = now->takes_ef && !now->meets_target && now->ef_to_send != now->today.ef;
    return another_ef ? HT_ACTION_SET_EF : HT_ACTION_KEEP;
}

ht_review ht_policy_review(const ht_summary *tuned, const ht_summary *audit, unsigned moved,
                           const ht_options *options) {
    const ht_target *target = &options->target;
    const ht_summary_current *now = &audit->current;
    bool in_service = recommended_is_in_service(tuned, audit);
    bool replaced = !ht_index_equal(&tuned->current.index, &now->index);
    bool rebuilt = (moved & HT_MOVED_INDEX) && tuned->action == HT_ACTION_REBUILD;
    ht_review review = {.built = in_service && (replaced || rebuilt),
                        .outdated = tuned->outdated || (moved & ~(unsigned)HT_MOVED_INDEX),
                        .action = tuned->action,
                        .baseline = tuned->baseline};
    if (review.built) {
        review.baseline.point = review.outdated ? tuned->recommended.point : now->best;
        review.baseline.reachable = true;
    }
    bool changed = review.outdated || moved;
    bool recovered = now->reachable && !review.baseline.reachable;
    /* A miss on speed alone, while no signal has moved, may only mean that Milvus was busy. */
    bool busy = !now->reachable && !changed && !audit->nearest.misses_recall;

    /* Advice to rebuild stands until it is taken, or its cause is gone. */
    review.gain_is_void = !busy && (review.built || replaced || recovered);
    if (!busy && tuned->feasible && (tuned->action != HT_ACTION_REBUILD || review.gain_is_void))
        review.action = action_after(tuned, audit);

    if (replaced && !in_service)
        review.retune = "another index is in service";
    else if (is_heavily_deleted(audit) && !is_heavily_deleted(tuned))
        review.retune = "30% or more of the stored rows are deleted";
    else if (!now->reachable && review.baseline.reachable && !busy)
        review.retune = now->takes_ef ? "no ef meets the target any more"
                                      : "the index in service no longer meets the target";
    else if (recovered && (changed || !tuned->feasible)) /* Infeasible may be from a busy spell */
        review.retune = "the index in service can now meet the target";
    else if (now->reachable && changed &&
             loss_since(review.baseline.point, now->best, target) >
                 options->search.retune_tolerance)
        review.retune = "more than retune-tolerance of the objective is lost";
    else if (review.outdated)
        review.retune = retune_for_growth(tuned, audit->rows / review.baseline.rows, target);
    return review;
}
