#include "operator/status/summary.h"

static ht_point read_point(const cJSON *object) {
    return (ht_point){.ef = ht_index_parameter(object, "ef"),
                      .recall = ht_json_number(object, "recall")};
}

static ht_summary_current read_current(const cJSON *object) {
    const cJSON *at_best = ht_json_get(object, "at_best_ef");
    const cJSON *at_ef_to_send = ht_json_get(object, "at_ef_to_send");
    int ef_for_target = ht_index_parameter(object, "ef_for_target");
    int ef_to_send = ht_index_parameter(object, "ef_to_send");
    ht_summary_current current = {
        .index = ht_index_from_json(object),
        .ef_given = ht_json_says(object, "ef_source", "given"),
        .meets_target = ht_json_is_true(object, "meets_target"),
        .ef_held = cJSON_IsFalse(ht_json_get(at_ef_to_send, "meets_target")),
        .estimated = ht_json_says(object, "basis", "estimated"),
        .neighbours_reused = ht_json_says(object, "neighbours", "reused"),
        .ef_for_target = ef_for_target,
        .ef_to_send = ef_to_send ? ef_to_send : ef_for_target,
        .today = read_point(object),
        .at_recommended_ef = read_point(ht_json_get(object, "at_recommended_ef")),
    };
    /* Release 0.1.0 gave an ef for any index, so the kind counts too. */
    bool has_graph = !current.index.kind || ht_index_has_graph(&current.index);
    current.takes_ef = !object || (has_graph && (current.today.ef || current.ef_to_send));
    current.reachable = current.takes_ef
                            ? ef_for_target || ht_json_is_true(at_ef_to_send, "meets_target")
                            : current.meets_target;
    current.best = current.takes_ef ? read_point(at_best) : current.today;
    current.to_send = at_ef_to_send ? read_point(at_ef_to_send) : current.best;
    ht_search_params today = ht_search_params_from_json(ht_json_get(object, "search_params"));
    current.for_target =
        ht_search_params_from_json(ht_json_get(object, "search_params_for_target"));
    current.knob = today.knob;
    current.refine_k = fmax(0, ht_json_number(at_best, "refine_k"));
    current.needs_params =
        current.for_target.knob &&
        (current.takes_ef ? current.refine_k != today.refine_k : !current.meets_target);
    return current;
}

static ht_summary_answer read_answer(const cJSON *object) {
    return (ht_summary_answer){
        .index = ht_index_from_json(object),
        .point = read_point(object),
        .basis = ht_json_string(object, "basis", "measured"),
        .index_params = ht_json_get(object, "index_params"),
        .search_params = ht_json_get(object, "search_params"),
        .index_bytes = ht_json_number(object, "index_bytes"),
        .build_s = ht_json_number(object, "build_s"),
        .misses_recall = ht_json_says(object, "broken", "min-recall") ||
                         ht_json_says(object, "broken", "min-hard-recall"),
        .too_large = ht_json_says(object, "broken", "max-index-size"),
        .too_slow_to_build = ht_json_says(object, "broken", "max-build-time"),
    };
}

static ht_action read_action(const cJSON *result) {
    ht_action action = HT_ACTION_KEEP;
    while (action != HT_ACTION_NONE && !ht_json_says(result, "action", ht_action_name(action)))
        action++;
    return action;
}

static bool read_provisional(const cJSON *result) {
    if (cJSON_IsBool(ht_json_get(result, "provisional")))
        return ht_json_is_true(result, "provisional");
    /* Release 0.1.0 only names the source of the queries. */
    const cJSON *queries = ht_json_get(ht_json_get(result, "current"), "queries");
    if (!queries)
        queries = ht_json_get(result, "queries");
    return !ht_json_says(queries, "source", "file") &&
           !ht_json_says(queries, "source", "collection");
}

ht_summary ht_summarise(const cJSON *result) {
    const cJSON *source = ht_json_get(result, "source"), *cost = ht_json_get(result, "cost");
    const cJSON *nearest = ht_json_get(result, "nearest");
    const cJSON *prediction = ht_json_get(result, "prediction");
    const cJSON *as_tuned = ht_json_get(result, "as_tuned");
    ht_summary summary = {
        .of_tuning_job = ht_json_says(result, "command", "tune"),
        .feasible = ht_json_says(result, "status", "ok"),
        .interrupted = ht_json_says(result, "stopped", "interrupted"),
        .provisional = read_provisional(result),
        .action = read_action(result),
        .reason = ht_json_string(result, "reason", "the target cannot be met"),
        .min_recall = ht_json_number(ht_json_get(result, "target"), "min_recall"),
        .rows = ht_json_number(source, "rows"),
        .stored_rows = ht_json_number(source, "stored_rows"),
        .trials = ht_json_number(cost, "trials"),
        .builds = ht_json_number(cost, "builds"),
        .current = read_current(ht_json_get(result, "current")),
        .recommended = read_answer(ht_json_get(result, "recommended")),
        .nearest = read_answer(nearest),
        .outdated = ht_json_is_true(result, "outdated"),
        .recommended_built = prediction != NULL,
        .prediction_error = ht_json_number(prediction, "recall_error"),
        .baseline = {read_point(as_tuned), ht_json_is_true(as_tuned, "meets_target"),
                     ht_json_number(as_tuned, "rows")},
    };
    /* Without a finished trial, the nearest miss is the index in service. */
    summary.conclusive =
        summary.feasible || !ht_json_is_true(nearest, "in_service") || summary.trials > 0;
    if (!cJSON_IsObject(as_tuned)) /* no audit has been merged in yet */
        summary.baseline =
            (ht_summary_baseline){summary.current.best, summary.current.reachable, summary.rows};
    return summary;
}
