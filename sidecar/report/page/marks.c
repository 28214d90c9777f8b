#include "report/page/marks.h"

#include <string.h>

#include "common/memory.h"
#include "report/figure.h"
#include "report/page/markup.h"

/* Of the tips' monospaced type in style.css. */
#define LETTER_WIDTH 7.3
#define LINE_HEIGHT 15
#define PADDING 7
#define GAP 10 /* between a mark and its tip */

void ht_marks_add_symbol(ht_text *out, const ht_series *series, double x, double y) {
    static const struct {
        const char *paint, *outline;
    } shapes[] = {
        [HT_SHAPE_DOT] = {"solid", "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0"},
        [HT_SHAPE_RING] = {"hollow", "m-7 0a7 7 0 1 0 14 0a7 7 0 1 0-14 0"},
        [HT_SHAPE_SQUARE] = {"hollow", "m-3.5-3.5h7v7h-7z"},
        [HT_SHAPE_DIAMOND] = {"hollow", "m0-8l8 8-8 8-8-8z"},
        [HT_SHAPE_TRIANGLE] = {"solid", "m0-5l5 9h-10z"},
        [HT_SHAPE_CROSS] = {"hollow", "m-3.5-3.5l7 7m0-7l-7 7"},
        [HT_SHAPE_STAR] = {"solid", "m0-10l2.6 6.4 6.9.5-5.3 4.5 1.7 6.7-5.9-3.7-5.9 3.7 1.7-6.7"
                                    "-5.3-4.5 6.9-.5z"},
    };
    ht_text_add(out, "<path class=\"%s %s\" d=\"M%.1f %.1f%s\"/>\n", shapes[series->shape].paint,
                series->colour, x, y, shapes[series->shape].outline);
}

static ht_strings lines_of(const ht_mark *mark) {
    static const char *const keys[] = {
        "started",      "name",        "M",           "efConstruction", "ef",
        "refine_k",     "nprobe",      "search_list", "level",          "recall",
        "recall_lower", "hard_recall", "qps",         "ranking_qps",    "p50_ms",
        "p95_ms",       "p99_ms",      "build_s",     "index_bytes",    "broken",
    };
    ht_strings lines = {0};
    ht_strings_add(&lines, "%s", mark->series->label);
    for (size_t i = 0; i < HT_COUNT(keys); i++) {
        ht_shown shown = ht_figure_show(mark->figures, keys[i]);
        if (*shown.text)
            ht_strings_add(&lines, "%s: %s", ht_figure_label(keys[i]), shown.text);
    }
    return lines;
}

void ht_marks_add_tip(ht_text *out, const ht_mark *mark, double x, double y) {
    ht_strings lines = lines_of(mark);
    size_t letters = 0;
    for (size_t i = 0; i < lines.count; i++)
        letters = HT_MAX(letters, strlen(lines.items[i]));
    double width = LETTER_WIDTH * (double)letters + 2 * PADDING;
    double height = LINE_HEIGHT * (double)lines.count + 2 * PADDING;
    double left = 2 * x < HT_PLOT_WIDTH ? x + GAP : x - GAP - width;
    left = HT_CLAMP(left, 1, HT_PLOT_WIDTH - 1 - width);
    double top = HT_CLAMP(y - height / 2, 1, HT_PLOT_HEIGHT - 1 - height);

    ht_text_add(out,
                "<g class=\"spot\" tabindex=\"-1\"><circle cx=\"%.1f\" cy=\"%.1f\" r=\"8\"/>"
                "<g class=\"tip\" transform=\"translate(%.1f %.1f)\">"
                "<rect width=\"%.0f\" height=\"%.0f\" rx=\"4\"/><text y=\"3\">",
                x, y, left, top, width, height);
    for (size_t i = 0; i < lines.count; i++) {
        ht_text_add(out, "<tspan x=\"%d\" dy=\"%d\">", PADDING, LINE_HEIGHT);
        ht_markup_text(out, lines.items[i]);
        ht_text_add(out, "</tspan>");
    }
    ht_text_add(out, "</text></g></g>\n");
    ht_strings_free(&lines);
}
