/* What is drawn at one point of a chart, in the units of its viewBox. */
#ifndef HT_REPORT_PAGE_MARKS_H
#define HT_REPORT_PAGE_MARKS_H

#include "report/page/plot.h"

#define HT_PLOT_WIDTH 420
#define HT_PLOT_HEIGHT 290

void ht_marks_add_symbol(ht_text *out, const ht_series *series, double x, double y);
/* An unseen spot that shows the mark's figures while it is pointed at or tapped. */
void ht_marks_add_tip(ht_text *out, const ht_mark *mark, double x, double y);

#endif
