/* A chart: marks are collected, and then drawn as SVG on axes that fit them. */
#ifndef HT_REPORT_PAGE_PLOT_H
#define HT_REPORT_PAGE_PLOT_H

#include "common/json.h"
#include "report/page/axis.h"

/* Each differs in shape as well as colour, so that a chart reads in grey. */
typedef enum {
    HT_SHAPE_DOT,
    HT_SHAPE_RING,
    HT_SHAPE_SQUARE,
    HT_SHAPE_DIAMOND,
    HT_SHAPE_TRIANGLE,
    HT_SHAPE_CROSS,
    HT_SHAPE_STAR,
} ht_shape;

typedef struct {
    const char *label, *colour; /* the colour is a class of style.css */
    ht_shape shape;
    bool joined; /* by a line, in the order added */
} ht_series;

typedef struct {
    const ht_series *series;
    double x, y;
    double lower;         /* a bound under y, or NAN: a band if joined, otherwise a whisker */
    const cJSON *figures; /* shown on hover */
} ht_mark;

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
