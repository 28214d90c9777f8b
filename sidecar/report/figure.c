#include "report/figure.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "common/memory.h"
#include "index/spec.h"

typedef enum { NAME, WHOLE, PLAIN, SHARE, COUNT, MILLISECONDS, SECONDS, BYTES } style;

typedef struct {
    const char *key, *label;
    style shown_as;
} figure;

static const figure figures[] = {
    {"index_type", "Index", NAME},
    {"name", "Index", NAME},
    {"ceiling", "Ceiling", SHARE},
    {"M", "M", WHOLE},
    {"efConstruction", "efConstruction", WHOLE},
    {"ef", "ef", WHOLE},
    {"refine_k", "refine_k", PLAIN},
    {"nprobe", "nprobe", WHOLE},
    {"search_list", "search_list", WHOLE},
    {"level", "level", WHOLE},
    {"recall", "Recall", SHARE},
    {"recall_lower", "Lower bound", SHARE},
    {"hard_recall", "Hard queries", SHARE},
    {"qps", "QPS", COUNT},
    {"ranking_qps", "QPS in batches", COUNT},
    {"p50_ms", "Latency p50", MILLISECONDS},
    {"p95_ms", "Latency p95", MILLISECONDS},
    {"p99_ms", "Latency p99", MILLISECONDS},
    {"build_s", "Build time", SECONDS},
    {"index_bytes", "Index size", BYTES},
    {"state", "State", NAME},
    {"broken", "Fails", NAME},
    {"started", "Started", NAME},
    {"run", "Run", NAME},
};

static figure find(const char *key) {
    for (size_t i = 0; i < HT_COUNT(figures); i++)
        if (strcmp(figures[i].key, key) == 0)
            return figures[i];
    return (figure){key, key, NAME};
}

const char *ht_figure_label(const char *key) {
    return find(key).label;
}

/* Results of the first release have no error beside a speed. */
static ht_shown show_speed(const cJSON *object, const char *key) {
    char error_key[40];
    snprintf(error_key, sizeof error_key, "%s_error", key);
    ht_shown shown = ht_show_count(ht_json_number(object, key));
    double error = ht_json_number(object, error_key);
    size_t length = strlen(shown.text);
    if (error > 0)
        snprintf(shown.text + length, sizeof shown.text - length, " +/-%.0f%%", ceil(100 * error));
    return shown;
}

ht_shown ht_figure_show(const cJSON *object, const char *key) {
    style shown_as = find(key).shown_as;
    ht_shown shown = {""};
    double value = ht_json_number(object, key);
    if (strcmp(key, "index_type") == 0) {
        ht_index_spec index = ht_index_from_json(object);
        return ht_index_show_kind(&index);
    }
    if (shown_as == NAME)
        ht_text_copy(shown.text, sizeof shown.text, ht_json_string(object, key, ""));
    else if (!isfinite(value))
        return shown;
    else if (shown_as == COUNT)
        return show_speed(object, key);
    else if (shown_as == PLAIN)
        snprintf(shown.text, sizeof shown.text, "%g", value);
    else if (shown_as == BYTES)
        return ht_show_size(value);
    else if (shown_as == SECONDS || shown_as == MILLISECONDS)
        return ht_show_duration(shown_as == SECONDS ? value : value / 1e3);
    else
        snprintf(shown.text, sizeof shown.text, "%.*f", shown_as == SHARE ? 4 : 0, value);
    return shown;
}

static bool same_codes(const ht_index_spec *a, const ht_index_spec *b) {
    ht_shown first = ht_index_show_kind(a), second = ht_index_show_kind(b);
    return strcasecmp(first.text + strcspn(first.text, " "),
                      second.text + strcspn(second.text, " ")) == 0;
}

/* A trial does not repeat the type that all of them have. An AUTOINDEX stands for the type that it
 * was found to be. */
bool ht_figure_same_index(const cJSON *a, const cJSON *b) {
    ht_index_spec first = ht_index_from_json(a), second = ht_index_from_json(b);
    return ht_json_get(a, "M") && ht_graph_equal(first.graph, second.graph) &&
           (!first.kind || !second.kind || same_codes(&first, &second));
}

const cJSON *ht_figure_advised(const cJSON *result) {
    const cJSON *current = ht_json_get(result, "current");
    bool meets =
        ht_json_get(current, "ef_for_target") || ht_json_get(current, "search_params_for_target");
    return meets ? ht_json_get(current, "at_best_ef") : NULL;
}

ht_search_params ht_figure_search(const cJSON *point) {
    static const char *const knobs[] = {"ef", "nprobe", "search_list", "level"};
    double refine_k = ht_json_number(point, "refine_k");
    for (size_t i = 0; i < HT_COUNT(knobs); i++)
        if (ht_index_parameter(point, knobs[i]))
            return (ht_search_params){knobs[i], ht_index_parameter(point, knobs[i]),
                                      refine_k > 0 ? refine_k : 0};
    return (ht_search_params){0};
}

bool ht_figure_searches_differ(const cJSON *a, const cJSON *b) {
    ht_search_params first = ht_figure_search(a), second = ht_figure_search(b);
    return first.knob && (first.value != second.value || first.refine_k != second.refine_k);
}

const cJSON *ht_figure_new_index(const cJSON *result) {
    const cJSON *recommended = ht_json_get(result, "recommended");
    const cJSON *answer = recommended ? recommended : ht_json_get(result, "nearest");
    return ht_json_is_true(answer, "in_service") ? NULL : answer;
}

bool ht_figure_nothing_indexed(const cJSON *result) {
    const cJSON *source = ht_json_get(result, "source");
    return ht_json_number(source, "unindexed_rows") >= ht_json_number(source, "rows");
}

bool ht_figure_has_notice(const cJSON *result, const char *code) {
    const cJSON *notices = ht_json_get(result, "notices"), *notice;
    cJSON_ArrayForEach(notice, notices) {
        if (ht_json_says(notice, "code", code))
            return true;
    }
    return false;
}
