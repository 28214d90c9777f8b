#include "report/comparison.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "common/memory.h"
#include "common/units.h"

typedef enum { NAME, WHOLE, SHARE, COUNT, MILLISECONDS, SECONDS, BYTES } style;

typedef struct {
    const char *label, *key;
    style shown_as;
    bool of_index;          /* rather than of one ef on it */
    const char *source_key; /* says how the figure was obtained */
} row;

static const row rows[] = {
    {"Index", "index_type", NAME, true, NULL},
    {"M", "M", WHOLE, true, NULL},
    {"efConstruction", "efConstruction", WHOLE, true, NULL},
    {"ef", "ef", WHOLE, false, NULL},
    {"Recall", "recall", SHARE, false, NULL},
    {"  lower bound", "recall_lower", SHARE, false, NULL},
    {"  hard queries", "hard_recall", SHARE, false, NULL},
    {"QPS", "qps", COUNT, false, NULL},
    {"Latency p50", "p50_ms", MILLISECONDS, false, NULL},
    {"Latency p95", "p95_ms", MILLISECONDS, false, NULL},
    {"Latency p99", "p99_ms", MILLISECONDS, false, NULL},
    {"Build time", "build_s", SECONDS, true, "build_s_source"},
    {"Index size", "index_bytes", BYTES, true, "index_bytes_source"},
};

typedef struct {
    const char *heading;
    const cJSON *index, *point;
} column;

static ht_shown show(const cJSON *object, const row *figure) {
    ht_shown shown = {""};
    double value = ht_json_number(object, figure->key);
    if (figure->shown_as == NAME)
        ht_text_copy(shown.text, sizeof shown.text, ht_json_string(object, figure->key, ""));
    else if (isnan(value))
        return shown;
    else if (figure->shown_as == COUNT)
        return ht_show_count(value);
    else if (figure->shown_as == BYTES)
        return ht_show_size(value);
    else if (figure->shown_as == SECONDS || figure->shown_as == MILLISECONDS)
        return ht_show_duration(figure->shown_as == SECONDS ? value : value / 1e3);
    else
        snprintf(shown.text, sizeof shown.text, "%.*f", figure->shown_as == SHARE ? 4 : 0, value);
    return shown;
}

static size_t choose_columns(const cJSON *result, column *columns, size_t *advised) {
    const cJSON *current = ht_json_get(result, "current"),
                *best = ht_json_get(current, "at_best_ef");
    const cJSON *recommended = ht_json_get(result, "recommended");
    const cJSON *answer = recommended ? recommended : ht_json_get(result, "nearest");
    const char *action = ht_json_string(result, "action", "");
    size_t count = 1;
    if (current) {
        columns[count++] = (column){"Today", current, current};
        *advised = strcmp(action, "keep") == 0 ? count - 1 : 0;
    }
    if (best && ht_json_number(best, "ef") != ht_json_number(current, "ef")) {
        columns[count++] = (column){"With a new ef", current, best};
        *advised = strcmp(action, "set-ef") == 0 ? count - 1 : *advised;
    }
    if (answer && !cJSON_IsTrue(ht_json_get(answer, "in_service"))) {
        if (recommended && !*advised)
            *advised = count;
        const char *heading = !recommended        ? "Nearest miss"
                              : *advised == count ? "Recommended"
                                                  : "Best rebuild";
        columns[count++] = (column){heading, answer, answer};
    }
    return count;
}

void ht_comparison_of(const cJSON *result, ht_comparison *out) {
    column columns[HT_COMPARISON_COLUMNS] = {{"", NULL, NULL}};
    memset(out, 0, sizeof *out);
    out->columns = choose_columns(result, columns, &out->advised);
    size_t size = sizeof out->cells[0][0];
    for (size_t c = 0; c < out->columns; c++)
        ht_text_copy(out->cells[0][c], size, columns[c].heading);
    out->rows = 1;
    for (const row *figure = rows; figure < rows + HT_COUNT(rows); figure++) {
        bool any = false;
        ht_text_copy(out->cells[out->rows][0], size, figure->label);
        for (size_t c = 1; c < out->columns; c++) {
            const cJSON *object = figure->of_index ? columns[c].index : columns[c].point;
            ht_shown shown = show(object, figure);
            const char *source =
                figure->source_key ? ht_json_string(object, figure->source_key, NULL) : NULL;
            char *cell = out->cells[out->rows][c];
            if (*shown.text && source)
                snprintf(cell, size, "%.24s (%.16s)", shown.text, source);
            else
                ht_text_copy(cell, size, *shown.text ? shown.text : "-");
            any = any || *shown.text;
        }
        out->rows += any;
    }
}
