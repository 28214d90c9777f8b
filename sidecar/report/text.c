#include "report/text.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "report/comparison.h"
#include "report/figure.h"
#include "report/snippet.h"
#include "report/table.h"
#include "report/wording.h"

#define WIDTH 100

/* Takes `sentence` and frees it. */
static void add_paragraph(ht_text *out, const char *label, char *sentence) {
    ht_text_add_wrapped(out, label, sentence, WIDTH);
    free(sentence);
}

static void add_table(ht_text *out, const cJSON *result) {
    ht_comparison table;
    ht_comparison_of(result, false, &table);
    int widths[HT_COMPARISON_COLUMNS] = {0};
    for (size_t r = 0; r < table.rows; r++)
        for (size_t c = 0; c < table.columns; c++)
            widths[c] = HT_MAX(widths[c], (int)strlen(table.cells[r][c]) + 3);
    for (size_t r = 0; r < table.rows; r++) {
        for (size_t c = 0; c < table.columns; c++)
            ht_text_add(out, "%-*s", c + 1 < table.columns ? widths[c] : 0, table.cells[r][c]);
        ht_text_add(out, "\n");
    }
}

static void add_snippet(ht_text *out, const cJSON *result) {
    ht_snippet snippet = ht_snippet_of(result);
    if (!snippet.code)
        return;
    ht_text_add(out, "\n%s:\n\n", snippet.caption);
    for (const char *line = snippet.code, *end; (end = strchr(line, '\n')); line = end + 1)
        ht_text_add(out, "    %.*s\n", (int)(end - line), line);
    free(snippet.code);
}

static void add_trials(ht_text *out, const cJSON *trials) {
    ht_table listing = ht_table_of(trials);
    int widths[HT_TABLE_COLUMNS] = {0};
    for (size_t i = 0; i < listing.cells.count; i++) {
        int *width = &widths[i % listing.columns];
        *width = HT_MAX(*width, (int)strlen(listing.cells.items[i]));
    }
    for (size_t i = 0; i < listing.cells.count; i++) {
        size_t c = i % listing.columns;
        ht_text_add(out, "%s%*s", c ? "  " : "\n", widths[c], listing.cells.items[i]);
    }
    if (listing.cells.count)
        ht_text_add(out, "\n");
    ht_strings_free(&listing.cells);
}

/* It has no advice to give, only what was measured so far. */
static void add_unfinished(ht_text *out, const cJSON *result) {
    add_paragraph(out, "", ht_wording_next_step(result));
    if (ht_json_get(result, "error"))
        ht_text_add(out, "Cause: %s\n", ht_json_string(result, "error", ""));
    char *today = ht_wording_today(result);
    if (today)
        add_paragraph(out, "", today);
    add_trials(out, ht_json_get(result, "trials"));
}

char *ht_report_text(const cJSON *result) {
    ht_text out = {0};
    add_paragraph(&out, "", ht_wording_subject(result));
    if (ht_json_says(result, "status", "unfinished")) {
        add_unfinished(&out, result);
        return ht_text_take(&out);
    }
    add_paragraph(&out, "Target: ", ht_wording_target(result));
    ht_text_add(&out, "\n");
    add_table(&out, result);
    ht_text_add(&out, "\n");
    add_paragraph(&out, "", ht_wording_next_step(result));
    add_snippet(&out, result);
    ht_text_add(&out, "\n");
    ht_strings asides = ht_wording_asides(result, true);
    for (size_t i = 0; i < asides.count; i++)
        ht_text_add_wrapped(&out, "", asides.items[i], WIDTH);
    ht_strings_free(&asides);
    add_paragraph(&out, "", ht_wording_method(result));
    const cJSON *warnings = ht_json_get(result, "warnings"), *warning;
    cJSON_ArrayForEach(warning, warnings) {
        if (cJSON_IsString(warning))
            ht_text_add_wrapped(&out, "! ", warning->valuestring, WIDTH);
    }
    return ht_text_take(&out);
}
