#include "report/page/series.h"

#include <math.h>

#include "common/memory.h"
#include "report/figure.h"

static void add_one(ht_plot *plot, const ht_series *series, const cJSON *figures, ht_keys keys) {
    ht_plot_add(plot,
                (ht_mark){series, ht_json_number(figures, keys.x), ht_json_number(figures, keys.y),
                          keys.lower ? ht_json_number(figures, keys.lower) : NAN, figures});
}

void ht_series_add_each(ht_plot *plot, const ht_series *series, const cJSON *items, ht_keys keys) {
    const cJSON *item;
    cJSON_ArrayForEach(item, items) {
        add_one(plot, series, item, keys);
    }
}

void ht_series_add_today(ht_plot *plot, const cJSON *result, ht_keys keys) {
    static const ht_series curve = {"Today's index at each ef", "blue", HT_SHAPE_DOT, true},
                           today = {"Today", "ink", HT_SHAPE_RING, false},
                           new_ef = {"With a new ef", "purple", HT_SHAPE_DIAMOND, false},
                           nearest_ef = {"Nearest ef", "purple", HT_SHAPE_DIAMOND, false};
    const cJSON *current = ht_json_get(result, "current");
    const cJSON *best = ht_json_get(current, "at_best_ef");
    ht_series_add_each(plot, &curve, ht_json_get(current, "curve"), keys);
    add_one(plot, &today, current, keys);
    if (ht_figure_searches_differ(best, current))
        add_one(plot, ht_figure_advised(result) ? &new_ef : &nearest_ef, best, keys);
}

void ht_series_add_trials(ht_plot *plot, const cJSON *result, ht_keys keys) {
    static const struct {
        const char *state;
        ht_series series;
    } states[] = {
        {"pruned", {"Pruned, not built", "grey", HT_SHAPE_SQUARE, false}},
        {"over-limit", {"Over a build limit", "orange", HT_SHAPE_TRIANGLE, false}},
        {"missed", {"Missed the target", "red", HT_SHAPE_CROSS, false}},
        {"feasible", {"Met the target", "blue", HT_SHAPE_DOT, false}},
    };
    const cJSON *trials = ht_json_get(result, "trials"), *trial;
    for (size_t i = 0; i < HT_COUNT(states); i++) {
        cJSON_ArrayForEach(trial, trials) {
            if (ht_json_says(trial, "state", states[i].state))
                add_one(plot, &states[i].series, trial, keys);
        }
    }
}

void ht_series_add_new_index(ht_plot *plot, const cJSON *result, ht_keys keys) {
    static const ht_series advised = {"Recommended", "green", HT_SHAPE_STAR, false},
                           not_worth_it = {"Best rebuild", "green", HT_SHAPE_STAR, false},
                           nearest = {"Nearest miss", "red", HT_SHAPE_STAR, false};
    const ht_series *series = !ht_json_get(result, "recommended")         ? &nearest
                              : ht_json_says(result, "action", "rebuild") ? &advised
                                                                          : &not_worth_it;
    add_one(plot, series, ht_figure_new_index(result), keys);
}

double ht_series_target(const cJSON *result, const char *key) {
    return ht_json_number(ht_json_get(result, "target"), key);
}
