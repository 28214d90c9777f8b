#include "report/page/charts.h"

#include "common/memory.h"
#include "report/figure.h"
#include "report/page/series.h"
#include <math.h>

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

static void add_by_memory(ht_plot *plot, const ht_series *series, const cJSON *index) {
    ht_plot_add(plot, (ht_mark){series, ht_json_number(index, "index_bytes") / HT_MIB,
                                ht_json_number(index, "ranking_qps"), NAN, index});
}

void ht_chart_speed_by_memory(ht_text *out, const cJSON *result) {
    static const ht_series trial = {"Met the target", "blue", HT_SHAPE_DOT, false},
                           other = {"Another kind of index", "purple", HT_SHAPE_DIAMOND, false},
                           today = {"Today's index", "ink", HT_SHAPE_RING, false},
                           best = {"Best found", "green", HT_SHAPE_STAR, false};
    ht_plot plot = {
        .id = "speed-by-memory",
        .title = "Indexes that met the target: speed against memory",
        .note = "Each at its own best search parameters, and timed in turns with the others on the "
                "copy.",
        .x = {.label = "Index size, MiB", .scale = HT_SCALE_AMOUNT},
        .y = {.label = "Queries per second, in batches", .scale = HT_SCALE_AMOUNT},
    };
    const cJSON *answer = ht_figure_new_index(result), *item;
    if (!answer || !ht_json_get(result, "recommended"))
        return;
    const cJSON *trials = ht_json_get(result, "trials"), *kinds = ht_json_get(result, "kinds");
    cJSON_ArrayForEach(item, trials) {
        if (ht_json_says(item, "state", "feasible") && !ht_figure_same_index(item, answer))
            add_by_memory(&plot, &trial, item);
    }
    cJSON_ArrayForEach(item, kinds) {
        if (ht_json_says(item, "state", "feasible") && !ht_figure_same_index(item, answer))
            add_by_memory(&plot, &other, item);
    }
    add_by_memory(&plot, &today, ht_json_get(result, "baseline"));
    add_by_memory(&plot, &best, answer);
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
