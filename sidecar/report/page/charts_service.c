#include "report/page/charts.h"
#include "report/page/series.h"

void ht_chart_recall_by_qps(ht_text *out, const cJSON *result) {
    ht_plot plot = {
        .id = "recall-by-qps",
        .title = "Recall against QPS",
        .note = "At your own batch and concurrency, for each ef that was timed. Shading and "
                "whiskers reach down to the lower bound on recall.",
        .x = {.label = "Queries per second", .scale = HT_SCALE_RATE},
        .y = {.label = "Recall", .scale = HT_SCALE_SHARE},
        .target_x = ht_series_target(result, "min_qps"),
        .target_y = ht_series_target(result, "min_recall"),
    };
    ht_keys keys = {"qps", "recall", "recall_lower"};
    if (ht_json_get(result, "current"))
        ht_series_add_today(&plot, result, keys);
    else
        ht_series_add_trials(&plot, result, keys);
    ht_series_add_new_index(&plot, result, keys);
    ht_plot_finish(&plot, 2, out);
}

void ht_chart_recall_by_ef(ht_text *out, const cJSON *result) {
    ht_plot plot = {
        .id = "recall-by-ef",
        .title = "Recall against ef",
        .note = "Shading and whiskers reach down to the lower bound on recall.",
        .x = {.label = "ef (log scale)", .scale = HT_SCALE_DOUBLING},
        .y = {.label = "Recall", .scale = HT_SCALE_SHARE},
        .target_y = ht_series_target(result, "min_recall"),
    };
    ht_keys keys = {"ef", "recall", "recall_lower"};
    ht_series_add_today(&plot, result, keys);
    ht_series_add_new_index(&plot, result, keys);
    ht_plot_finish(&plot, 2, out);
}

void ht_chart_latency_by_ef(ht_text *out, const cJSON *result) {
    static const ht_series median = {"Today's index, p50", "grey", HT_SHAPE_SQUARE, true};
    bool limits_p95 =
        ht_series_target(result, "max_p95_ms") > 0 && !(ht_series_target(result, "max_p99_ms") > 0);
    ht_plot plot = {
        .id = "latency-by-ef",
        .title = "Latency against ef",
        .note = limits_p95 ? "Marks are the p95 of a request, unless labelled p50."
                           : "Marks are the p99 of a request, unless labelled p50.",
        .x = {.label = "ef (log scale)", .scale = HT_SCALE_DOUBLING},
        .y = {.label = "Latency (ms)", .scale = HT_SCALE_AMOUNT},
        .target_y = ht_series_target(result, limits_p95 ? "max_p95_ms" : "max_p99_ms"),
    };
    ht_keys tail = {"ef", limits_p95 ? "p95_ms" : "p99_ms", NULL};
    ht_series_add_each(&plot, &median, ht_json_get(ht_json_get(result, "current"), "curve"),
                       (ht_keys){"ef", "p50_ms", NULL});
    ht_series_add_today(&plot, result, tail);
    ht_series_add_new_index(&plot, result, tail);
    ht_plot_finish(&plot, 2, out);
}

void ht_chart_recall_by_time(ht_text *out, const cJSON *result, const cJSON *timeline) {
    static const ht_series runs = {"The index in service", "blue", HT_SHAPE_DOT, true};
    ht_plot plot = {
        .id = "recall-by-time",
        .title = "Recall over time",
        .note = "Stored runs up to this one with the same k, filter and partitions, each on the "
                "index and at the ef of its day.",
        .x = {.label = "Start of the run (UTC)", .scale = HT_SCALE_TIME},
        .y = {.label = "Recall", .scale = HT_SCALE_SHARE},
        .target_y = ht_series_target(result, "min_recall"),
    };
    ht_series_add_each(&plot, &runs, timeline,
                       (ht_keys){"started_unix_s", "recall", "recall_lower"});
    ht_plot_finish(&plot, 2, out);
}
