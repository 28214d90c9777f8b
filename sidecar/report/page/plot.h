/* A chart: marks are collected, and then drawn as SVG on axes that fit them. */
#ifndef HT_REPORT_PAGE_PLOT_H
#define HT_REPORT_PAGE_PLOT_H

#include "report/page/axis.h"
#include "report/page/marks.h"

/* Starts with its words, its axes and any targets; a target of 0 or NAN is none. */
typedef struct {
    const char *id, *title, *note;
    ht_axis x, y;
    double target_x, target_y;
    ht_mark *marks;
    size_t count, capacity;
} ht_plot;

/* A mark that lacks x or y is left out. Those of one series are added one after another. */
void ht_plot_add(ht_plot *plot, ht_mark mark);
/* Adds a <figure> unless there are fewer marks than `least`, and releases them. */
void ht_plot_finish(ht_plot *plot, size_t least, ht_text *out);

#endif
