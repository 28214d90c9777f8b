#include "report/page.h"

#include <stdlib.h>

#include "common/json.h"
#include "report/comparison.h"
#include "report/figure.h"
#include "report/page/charts.h"
#include "report/page/markup.h"
#include "report/page/method.h"
#include "report/snippet.h"
#include "report/table.h"
#include "report/wording.h"

/* The page's tables. Each adds a section, or nothing if it would be empty. */

/* A table that is too wide scrolls by itself, and so has to be reachable by keyboard. */
#define OPEN_TABLE "<div class=\"scroll\" tabindex=\"0\"><table>\n<thead>"
#define CLOSE_TABLE "</table></div>\n"

static const char *row_end(size_t row) {
    return row ? "</tr>\n" : "</tr></thead>\n";
}

static const char *cell_tag(const ht_comparison *table, size_t row, size_t column) {
    if (column == 0)
        return row ? "th scope=\"row\"" : "td";
    if (column == table->advised)
        return row ? "td class=\"advised\"" : "th scope=\"col\" class=\"advised\"";
    return row ? "td" : "th scope=\"col\"";
}

static void tables_add_comparison(ht_text *out, const cJSON *result) {
    ht_comparison table;
    ht_comparison_of(result, true, &table);
    if (table.columns < 2)
        return;
    ht_markup_open_section(out, "comparison", table.columns > 2 ? "Side by side" : "The index");
    ht_text_add(out, OPEN_TABLE);
    for (size_t r = 0; r < table.rows; r++) {
        ht_text_add(out, "<tr>");
        for (size_t c = 0; c < table.columns; c++)
            ht_markup_element(out, cell_tag(&table, r, c), "%s", table.cells[r][c]);
        ht_text_add(out, "%s", row_end(r));
    }
    ht_text_add(out, CLOSE_TABLE);
    ht_strings asides = ht_wording_asides(result, false); /* the table has the alternatives */
    for (size_t i = 0; i < asides.count; i++)
        ht_markup_element(out, "p class=\"faint\"", "%s", asides.items[i]);
    ht_strings_free(&asides);
    ht_text_add(out, "</section>\n");
}

static void tables_add_listing(ht_text *out, const char *id, const char *heading,
                               const cJSON *items) {
    ht_table listing = ht_table_of(items);
    if (listing.columns == 0)
        return;
    ht_markup_open_section(out, id, heading);
    ht_text_add(out, OPEN_TABLE);
    for (size_t r = 0; r < listing.cells.count / listing.columns; r++) {
        ht_text_add(out, "<tr>");
        for (size_t c = 0; c < listing.columns; c++)
            ht_markup_element(out, r ? "td" : "th scope=\"col\"", "%s",
                              listing.cells.items[r * listing.columns + c]);
        ht_text_add(out, "%s", row_end(r));
    }
    ht_text_add(out, CLOSE_TABLE "</section>\n");
    ht_strings_free(&listing.cells);
}

/* Frees `words`, and adds nothing if they are NULL. */
static void add_fact(ht_text *out, const char *term, char *words) {
    if (words)
        ht_markup_term(out, term, "%s", words);
    free(words);
}

static const char *tone_of(const cJSON *result) {
    if (!ht_json_says(result, "status", "ok"))
        return "bad";
    return ht_json_says(result, "action", "keep") ? "good" : "act";
}

static void add_verdict(ht_text *out, const cJSON *result) {
    ht_text_add(out, "<header class=\"%s\">\n", tone_of(result));
    ht_markup_element(out, "p class=\"faint\"", "hnswtune %s, %s",
                      ht_json_string(result, "command", ""), ht_json_string(result, "started", ""));
    ht_markup_element(out, "h1", "%s", ht_wording_verdict(result));
    char *step = ht_wording_next_step(result);
    ht_markup_prose(out, "p class=\"lead\"", step);
    free(step);
    ht_text_add(out, "<dl>\n");
    if (ht_json_get(result, "error"))
        ht_markup_term(out, "Cause", "%s", ht_json_string(result, "error", ""));
    add_fact(out, "Subject", ht_wording_subject(result));
    if (ht_json_get(result, "target"))
        add_fact(out, "Target", ht_wording_target(result));
    add_fact(out, "Today", ht_wording_today(result));
    add_fact(out, "Basis", ht_wording_method(result));
    ht_text_add(out, "</dl>\n</header>\n");
}

static void add_warnings(ht_text *out, const cJSON *result) {
    const cJSON *warnings = ht_json_get(result, "warnings"), *warning;
    if (cJSON_GetArraySize(warnings) == 0)
        return;
    ht_markup_open_section(out, "warnings", "Warnings");
    ht_text_add(out, "<ul>\n");
    cJSON_ArrayForEach(warning, warnings) {
        if (cJSON_IsString(warning))
            ht_markup_element(out, "li", "%s", warning->valuestring);
    }
    ht_text_add(out, "</ul>\n</section>\n");
}

static void add_outage(ht_text *out, const cJSON *result) {
    char *outage = ht_rebuild_outage(result);
    ht_markup_element(out, "p",
                      "A rebuild takes the collection out of service: %s. To avoid that, index a "
                      "second collection and move an alias to it, as docs/rebuilding.md shows.",
                      outage);
    free(outage);
}

static void add_steps(ht_text *out, const cJSON *result) {
    ht_snippet snippet = ht_snippet_of(result);
    if (!snippet.code)
        return;
    ht_markup_open_section(out, "apply", "How to apply it");
    if (ht_json_says(result, "action", "set-ef"))
        ht_markup_element(out, "p", "Only your searches change. The collection stays in service.");
    else if (ht_json_get(result, "current"))
        add_outage(out, result);
    char *caption = ht_format("%s:", snippet.caption);
    ht_markup_prose(out, "p class=\"faint\"", caption);
    free(caption);
    ht_markup_element(out, "pre", "%s", snippet.code);
    ht_text_add(out, "</section>\n");
    free(snippet.code);
}

static void add_charts(ht_text *out, const cJSON *result, const cJSON *timeline) {
    ht_text charts = {0};
    ht_chart_recall_by_qps(&charts, result);
    ht_chart_recall_by_ef(&charts, result);
    ht_chart_latency_by_ef(&charts, result);
    ht_chart_recall_by_time(&charts, result, timeline);
    ht_chart_trials_by_speed(&charts, result);
    ht_chart_speed_by_memory(&charts, result);
    ht_chart_trials_by_parameters(&charts, result);
    if (charts.length) {
        ht_markup_open_section(out, "charts", "What was measured");
        ht_text_add(out, "<div class=\"charts\">\n%s</div>\n</section>\n", charts.data);
    }
    ht_text_free(&charts);
}

char *ht_report_page(const cJSON *result, const cJSON *timeline) {
    char *subject = ht_wording_subject(result);
    ht_text out = ht_frame_open(ht_wording_verdict(result), subject);
    free(subject);
    add_verdict(&out, result);
    add_warnings(&out, result);
    tables_add_comparison(&out, result);
    add_steps(&out, result);
    add_charts(&out, result, timeline);
    tables_add_listing(&out, "trials", "Every index tried", ht_json_get(result, "trials"));
    tables_add_listing(&out, "kinds", "Every kind of index considered",
                       ht_json_get(result, "kinds"));
    tables_add_listing(&out, "curve", "Every ef probed on today's index",
                       ht_json_get(ht_json_get(result, "current"), "curve"));
    ht_method_add(&out, result);
    return ht_frame_close(&out);
}
