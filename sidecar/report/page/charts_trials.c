#include "report/page/charts.h"
#include "report/page/series.h"

void ht_chart_trials_by_speed(ht_text *out, const cJSON *result) {
    /* A surface has one speed, which the chart of recall against QPS shows. */
    if (ht_json_get(ht_json_get(result, "source"), "replay"))
        return;
    ht_plot plot = {
        .id = "trials-by-speed",
        .title = "Trials: recall against QPS in batches",
        .note = "Each index at its own best ef. Whiskers reach down to the lower bound on recall, "
                "which is what has to meet a target.",
        .x = {.label = "Queries per second, in batches of 100", .scale = HT_SCALE_RATE},
        .y = {.label = "Recall", .scale = HT_SCALE_SHARE},
        .target_y = ht_series_target(result, "min_recall"),
    };
    ht_keys keys = {"ranking_qps", "recall", "recall_lower"};
    ht_series_add_trials(&plot, result, keys);
    ht_series_add_new_index(&plot, result, keys);
    ht_plot_finish(&plot, 2, out);
}

void ht_chart_trials_by_parameters(ht_text *out, const cJSON *result) {
    if (cJSON_GetArraySize(ht_json_get(result, "trials")) == 0)
        return;
    ht_plot plot = {
        .id = "trials-by-parameters",
        .title = "Trials over M and efConstruction",
        .note = "An index is pruned if its build time or size is predicted to break a limit.",
        .x = {.label = "efConstruction (log scale)", .scale = HT_SCALE_DOUBLING},
        .y = {.label = "M (log scale)", .scale = HT_SCALE_DOUBLING},
    };
    ht_keys keys = {"efConstruction", "M", NULL};
    ht_series_add_trials(&plot, result, keys);
    ht_series_add_today(&plot, result, keys);
    ht_series_add_new_index(&plot, result, keys);
    ht_plot_finish(&plot, 1, out);
}
