/* What is drawn at one point of a chart, in the units of its viewBox. */
#ifndef HT_REPORT_PAGE_MARKS_H
#define HT_REPORT_PAGE_MARKS_H

#include "common/json.h"

#define HT_PLOT_WIDTH 420
#define HT_PLOT_HEIGHT 290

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

void ht_marks_add_symbol(ht_text *out, const ht_series *series, double x, double y);
/* An unseen spot that shows the mark's figures while it is pointed at or tapped. */
void ht_marks_add_tip(ht_text *out, const ht_mark *mark, double x, double y);

#endif
