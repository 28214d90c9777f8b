#include "report/comparison.h"

#include <stdio.h>
#include <string.h>

#include "common/memory.h"
#include "report/figure.h"

typedef struct {
    const char *key;
    bool of_index;          /* rather than of one ef on it */
    const char *label;      /* if it is not the figure's own */
    const char *source_key; /* says how the figure was obtained */
} row;

static const row rows[] = {
    {"index_type", .of_index = true},
    {"M", .of_index = true, .source_key = "params_source"},
    {"efConstruction", .of_index = true, .source_key = "params_source"},
    {.key = "ef"},
    {.key = "refine_k"},
    {.key = "nprobe"},
    {.key = "search_list"},
    {.key = "level"},
    {.key = "recall"},
    {"recall_lower", .label = "  lower bound"},
    {"hard_recall", .label = "  hard queries"},
    {.key = "qps"},
    {.key = "ranking_qps"},
    {.key = "p50_ms"},
    {.key = "p95_ms"},
    {.key = "p99_ms"},
    {"build_s", .of_index = true, .source_key = "build_s_source"},
    {"index_bytes", .of_index = true, .source_key = "index_bytes_source"},
};

typedef struct {
    const char *heading;
    const cJSON *index, *point;
} column;

static size_t choose_columns(const cJSON *result, column *columns, size_t *advised) {
    const cJSON *current = ht_json_get(result, "current"),
                *best = ht_json_get(current, "at_best_ef");
    const cJSON *recommended = ht_json_get(result, "recommended");
    const cJSON *answer = ht_figure_new_index(result);
    const char *action = ht_json_string(result, "action", "");
    size_t count = 1;
    if (current) {
        columns[count++] = (column){"Today", current, current};
        *advised = strcmp(action, "keep") == 0 ? count - 1 : 0;
    }
    if (ht_figure_searches_differ(best, current)) {
        bool meets = ht_figure_advised(result);
        const char *with_ef = meets ? "With a new ef" : "Nearest ef",
                   *other = meets ? "With new parameters" : "Nearest parameters";
        bool only_ef = ht_json_get(best, "ef") && !ht_json_get(best, "refine_k");
        columns[count++] = (column){only_ef ? with_ef : other, current, best};
        *advised = strcmp(action, "set-ef") == 0 ? count - 1 : *advised;
    }
    if (answer) {
        if (recommended && !*advised)
            *advised = count;
        const char *heading = !recommended        ? "Nearest miss"
                              : *advised == count ? "Recommended"
                                                  : "Best rebuild";
        columns[count++] = (column){heading, answer, answer};
    }
    return count;
}

static size_t add_alternatives(const cJSON *result, column *columns, size_t count) {
    const cJSON *best = ht_json_get(result, "recommended");
    const cJSON *others = ht_json_get(result, "alternatives");
    const cJSON *smallest = ht_json_get(others, "smallest");
    const cJSON *quickest = ht_json_get(others, "quickest_built");
    bool both = ht_figure_same_index(smallest, quickest);
    if (smallest && !ht_figure_same_index(smallest, best))
        columns[count++] =
            (column){both ? "Smallest, quickest built" : "Smallest", smallest, smallest};
    if (quickest && !both && !ht_figure_same_index(quickest, best))
        columns[count++] = (column){"Quickest built", quickest, quickest};
    const cJSON *compressed = ht_json_get(others, "compressed");
    if (compressed)
        columns[count++] = (column){"Compressed", compressed, compressed};
    return count;
}

static void add_row(ht_comparison *out, const row *figure, const column *columns,
                    const cJSON *result) {
    size_t size = sizeof out->cells[0][0];
    bool any = false;
    ht_text_copy(out->cells[out->rows][0], size,
                 figure->label ? figure->label : ht_figure_label(figure->key));
    for (size_t c = 1; c < out->columns; c++) {
        const cJSON *object = figure->of_index ? columns[c].index : columns[c].point;
        /* A trial does not repeat the type that all of them have. */
        if (strcmp(figure->key, "index_type") == 0 && !ht_json_get(object, "index_type"))
            object = ht_json_get(result, "recommended");
        /* Today's speed in batches was not timed in turns with the trials'. */
        if (strcmp(figure->key, "ranking_qps") == 0 &&
            columns[c].index == ht_json_get(result, "current"))
            object = NULL;
        if (figure->source_key && object == ht_json_get(result, "current") &&
            ht_figure_nothing_indexed(result))
            object = NULL;
        ht_shown shown = ht_figure_show(object, figure->key);
        const char *source =
            figure->source_key ? ht_json_string(object, figure->source_key, NULL) : NULL;
        const char *knob = ht_figure_search(object).knob;
        if (knob && strcmp(figure->key, knob) == 0 &&
            ht_json_says(object, "ef_source", "server default"))
            source = "assumed";
        else if (strcmp(figure->key, "qps") == 0)
            source = ht_json_string(object, "speed_basis", NULL);
        char *cell = out->cells[out->rows][c];
        if (*shown.text && source)
            snprintf(cell, size, "%.24s (%.16s)", shown.text, source);
        else
            ht_text_copy(cell, size, *shown.text ? shown.text : "-");
        any = any || *shown.text;
    }
    out->rows += any;
}

void ht_comparison_of(const cJSON *result, bool with_alternatives, ht_comparison *out) {
    column columns[HT_COMPARISON_COLUMNS] = {{"", NULL, NULL}};
    memset(out, 0, sizeof *out);
    size_t chosen = choose_columns(result, columns, &out->advised);
    out->columns = with_alternatives ? add_alternatives(result, columns, chosen) : chosen;
    for (size_t c = 0; c < out->columns; c++)
        ht_text_copy(out->cells[0][c], sizeof out->cells[0][c], columns[c].heading);
    out->rows = 1;
    for (const row *figure = rows; figure < rows + HT_COUNT(rows); figure++)
        /* Speed in batches matters only where it is all that an alternative has. */
        if (out->columns > chosen || strcmp(figure->key, "ranking_qps") != 0)
            add_row(out, figure, columns, result);
}
