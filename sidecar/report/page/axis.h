/* An axis of a chart: its extent, its ticks, and where a value lies on it. */
#ifndef HT_REPORT_PAGE_AXIS_H
#define HT_REPORT_PAGE_AXIS_H

#include <stdbool.h>
#include <stddef.h>

#include "common/units.h"

#define HT_AXIS_TICKS 10

typedef enum {
    HT_SCALE_AMOUNT,   /* linear, from 0 */
    HT_SCALE_RATE,     /* linear, around the values */
    HT_SCALE_SHARE,    /* linear, around the values; no tick is above 1 */
    HT_SCALE_DOUBLING, /* logarithmic */
    HT_SCALE_TIME,     /* seconds since 1970 */
} ht_scale;

typedef struct {
    double value;
    ht_shown label;
} ht_tick;

/* Starts with its label and scale, and the rest zero. */
typedef struct {
    const char *label;
    ht_scale scale;
    bool covers_any;
    double lo, hi;
    ht_tick ticks[HT_AXIS_TICKS];
    size_t tick_count;
} ht_axis;

bool ht_axis_can_show(const ht_axis *axis, double value);
void ht_axis_cover(ht_axis *axis, double value); /* ignores what it cannot show */
void ht_axis_finish(ht_axis *axis);              /* leaves a margin, and chooses the ticks */
double ht_axis_position(const ht_axis *axis, double value); /* from 0 to 1, once finished */

#endif
