#include "report/figure.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "common/memory.h"
#include "index/spec.h"

typedef enum { NAME, WHOLE, SHARE, COUNT, MILLISECONDS, SECONDS, BYTES } style;

typedef struct {
    const char *key, *label;
    style shown_as;
} figure;

static const figure figures[] = {
    {"index_type", "Index", NAME},
    {"M", "M", WHOLE},
    {"efConstruction", "efConstruction", WHOLE},
    {"ef", "ef", WHOLE},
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
    if (shown_as == NAME)
        ht_text_copy(shown.text, sizeof shown.text, ht_json_string(object, key, ""));
    else if (!isfinite(value))
        return shown;
    else if (shown_as == COUNT)
        return show_speed(object, key);
    else if (shown_as == BYTES)
        return ht_show_size(value);
    else if (shown_as == SECONDS || shown_as == MILLISECONDS)
        return ht_show_duration(shown_as == SECONDS ? value : value / 1e3);
    else
        snprintf(shown.text, sizeof shown.text, "%.*f", shown_as == SHARE ? 4 : 0, value);
    return shown;
}

/* A trial does not repeat the type that all of them have. */
bool ht_figure_same_index(const cJSON *a, const cJSON *b) {
    return ht_json_get(a, "M") && ht_graph_equal(ht_graph_from_json(a), ht_graph_from_json(b));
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
