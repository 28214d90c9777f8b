#include "report/page/plot.h"

#include <stdlib.h>

#include "common/memory.h"
#include "report/page/markup.h"

/* The frame, within the viewBox. */
enum { LEFT = 66, RIGHT = HT_PLOT_WIDTH - 26, TOP = 8, BOTTOM = HT_PLOT_HEIGHT - 44 };

void ht_plot_add(ht_plot *plot, ht_mark mark) {
    if (!ht_axis_can_show(&plot->x, mark.x) || !ht_axis_can_show(&plot->y, mark.y))
        return;
    if (!ht_axis_can_show(&plot->y, mark.lower))
        mark.lower = mark.y;
    ht_axis_cover(&plot->x, mark.x);
    ht_axis_cover(&plot->y, mark.y);
    ht_axis_cover(&plot->y, mark.lower);
    plot->marks = ht_grow(plot->marks, &plot->capacity, plot->count + 1, sizeof *plot->marks);
    plot->marks[plot->count++] = mark;
}

static double x_of(const ht_plot *plot, double value) {
    return LEFT + (RIGHT - LEFT) * ht_axis_position(&plot->x, value);
}

static double y_of(const ht_plot *plot, double value) {
    return BOTTOM - (BOTTOM - TOP) * ht_axis_position(&plot->y, value);
}

static void add_axes(ht_text *out, const ht_plot *plot) {
    for (const ht_tick *tick = plot->x.ticks; tick < plot->x.ticks + plot->x.tick_count; tick++) {
        double x = x_of(plot, tick->value);
        ht_text_add(out,
                    "<path class=\"grid\" d=\"M%.1f %dV%d\"/>"
                    "<text class=\"tick x\" x=\"%.1f\" y=\"%d\">%s</text>\n",
                    x, TOP, BOTTOM, x, BOTTOM + 17, tick->label.text);
    }
    for (const ht_tick *tick = plot->y.ticks; tick < plot->y.ticks + plot->y.tick_count; tick++) {
        double y = y_of(plot, tick->value);
        ht_text_add(out,
                    "<path class=\"grid\" d=\"M%d %.1fH%d\"/>"
                    "<text class=\"tick y\" x=\"%d\" y=\"%.1f\">%s</text>\n",
                    LEFT, y, RIGHT, LEFT - 6, y + 4, tick->label.text);
    }
    ht_text_add(out,
                "<path class=\"frame\" d=\"M%d %dV%dH%d\"/>\n"
                "<text class=\"axis\" x=\"%d\" y=\"%d\">%s</text>\n"
                "<text class=\"axis\" transform=\"translate(12 %d) rotate(-90)\">%s</text>\n",
                LEFT, TOP, BOTTOM, RIGHT, (LEFT + RIGHT) / 2, HT_PLOT_HEIGHT - 6, plot->x.label,
                (TOP + BOTTOM) / 2, plot->y.label);
}

static bool is_target(const ht_axis *axis, double value) {
    return value > 0 && ht_axis_can_show(axis, value);
}

static void add_targets(ht_text *out, const ht_plot *plot) {
    if (is_target(&plot->x, plot->target_x))
        ht_text_add(out, "<path class=\"target\" d=\"M%.1f %dV%d\"/>\n", x_of(plot, plot->target_x),
                    TOP, BOTTOM);
    if (is_target(&plot->y, plot->target_y))
        ht_text_add(out, "<path class=\"target\" d=\"M%d %.1fH%d\"/>\n", LEFT,
                    y_of(plot, plot->target_y), RIGHT);
}

static void add_line(ht_text *out, const ht_plot *plot, const ht_mark *marks, size_t count) {
    ht_text points = {0};
    for (size_t i = 0; i < count; i++)
        ht_text_add(&points, "%.1f,%.1f ", x_of(plot, marks[i].x), y_of(plot, marks[i].y));
    const char *colour = marks->series->colour;
    ht_text_add(out, "<polyline class=\"line %s\" points=\"%s\"/>\n", colour, points.data);
    for (size_t i = count; i-- > 0;)
        ht_text_add(&points, "%.1f,%.1f ", x_of(plot, marks[i].x), y_of(plot, marks[i].lower));
    ht_text_add(out, "<polygon class=\"band %s\" points=\"%s\"/>\n", colour, points.data);
    ht_text_free(&points);
}

static void add_series(ht_text *out, const ht_plot *plot, const ht_mark *marks, size_t count) {
    const ht_series *series = marks->series;
    bool joined = series->joined && count > 1;
    if (joined)
        add_line(out, plot, marks, count);
    for (const ht_mark *mark = marks; mark < marks + count; mark++) {
        double x = x_of(plot, mark->x), y = y_of(plot, mark->y);
        if (!joined && mark->lower < mark->y)
            ht_text_add(out, "<path class=\"whisker %s\" d=\"M%.1f %.1fV%.1fm-3 0h6\"/>\n",
                        series->colour, x, y, y_of(plot, mark->lower));
        ht_marks_add_symbol(out, series, x, y);
    }
}

static size_t series_end(const ht_plot *plot, size_t first) {
    size_t end = first + 1;
    while (end < plot->count && plot->marks[end].series == plot->marks[first].series)
        end++;
    return end;
}

static void add_legend(ht_text *out, const ht_plot *plot) {
    static const char open_entry[] = "<li><svg viewBox=\"-11 -11 22 22\" aria-hidden=\"true\">";
    ht_text_add(out, "<ul class=\"legend\">\n");
    for (size_t i = 0; i < plot->count; i = series_end(plot, i)) {
        ht_text_add(out, "%s", open_entry);
        ht_marks_add_symbol(out, plot->marks[i].series, 0, 0);
        ht_text_add(out, "</svg>%s</li>\n", plot->marks[i].series->label);
    }
    if (is_target(&plot->x, plot->target_x) || is_target(&plot->y, plot->target_y))
        ht_text_add(out, "%s<path class=\"target\" d=\"M-9 0h18\"/></svg>Target</li>\n",
                    open_entry);
    ht_text_add(out, "</ul>\n");
}

static void add_figure(ht_text *out, ht_plot *plot) {
    if (is_target(&plot->x, plot->target_x))
        ht_axis_cover(&plot->x, plot->target_x);
    if (is_target(&plot->y, plot->target_y))
        ht_axis_cover(&plot->y, plot->target_y);
    ht_axis_finish(&plot->x);
    ht_axis_finish(&plot->y);

    ht_text_add(out,
                "<figure id=\"%s\">\n<h3>%s</h3>\n"
                "<svg class=\"plot\" viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"%s\">\n",
                plot->id, plot->title, HT_PLOT_WIDTH, HT_PLOT_HEIGHT, plot->title);
    add_axes(out, plot);
    add_targets(out, plot);
    for (size_t i = 0; i < plot->count; i = series_end(plot, i))
        add_series(out, plot, plot->marks + i, series_end(plot, i) - i);
    /* Last, so that no symbol covers a tip. */
    for (const ht_mark *mark = plot->marks; mark < plot->marks + plot->count; mark++)
        ht_marks_add_tip(out, mark, x_of(plot, mark->x), y_of(plot, mark->y));
    ht_text_add(out, "</svg>\n");
    add_legend(out, plot);
    ht_markup_element(out, "figcaption", "%s", plot->note);
    ht_text_add(out, "</figure>\n");
}

void ht_plot_finish(ht_plot *plot, size_t least, ht_text *out) {
    if (plot->count >= HT_MAX(least, 1))
        add_figure(out, plot);
    free(plot->marks);
    plot->marks = NULL;
    plot->count = plot->capacity = 0;
}
