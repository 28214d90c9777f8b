#include "report/page/axis.h"

#include <math.h>
#include <stdio.h>

#include "common/clock.h"
#include "common/memory.h"

#define MARGIN 0.06 /* of the extent, so that no mark sits on the frame */
#define STEPS 6     /* at most, between ticks */
#define TIME_STEPS 4
#define LARGEST 1e11 /* as seconds, still a year of four digits */
#define DAY_S 86400

bool ht_axis_can_show(const ht_axis *axis, double value) {
    return value >= (axis->scale == HT_SCALE_DOUBLING ? 1 : 0) && value < LARGEST;
}

static double along(const ht_axis *axis, double value) {
    return axis->scale == HT_SCALE_DOUBLING ? log2(value) : value;
}

void ht_axis_cover(ht_axis *axis, double value) {
    if (!ht_axis_can_show(axis, value))
        return;
    value = along(axis, value);
    axis->lo = axis->covers_any ? fmin(axis->lo, value) : value;
    axis->hi = axis->covers_any ? fmax(axis->hi, value) : value;
    axis->covers_any = true;
}

/* The least of 1, 2 or 5 times a power of ten that is at least `least`. */
static double round_step(double least) {
    double power = pow(10, floor(log10(least))), times = least / power;
    return power * (times <= 1 ? 1 : times <= 2 ? 2 : times <= 5 ? 5 : 10);
}

static double step_of(const ht_axis *axis) {
    double extent = axis->hi - axis->lo;
    if (axis->scale == HT_SCALE_DOUBLING)
        return ceil(extent / (STEPS + 2));
    if (axis->scale != HT_SCALE_TIME)
        return round_step(extent / STEPS);
    static const double steps_s[] = {60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200};
    for (size_t i = 0; i < HT_COUNT(steps_s); i++)
        if (extent / steps_s[i] <= TIME_STEPS)
            return steps_s[i];
    return DAY_S * ceil(extent / TIME_STEPS / DAY_S);
}

static ht_shown label_of(const ht_axis *axis, double value, double step) {
    ht_shown label;
    if (axis->scale == HT_SCALE_TIME) {
        ht_timestamp time = ht_clock_format(value, 0);
        if (step >= DAY_S)
            snprintf(label.text, sizeof label.text, "%.10s", time.text);
        else if (axis->tick_count == 0 || fmod(value, DAY_S) < step) /* a day's first tick */
            snprintf(label.text, sizeof label.text, "%.5s %.5s", time.text + 5, time.text + 11);
        else
            snprintf(label.text, sizeof label.text, "%.5s", time.text + 11);
    } else if (value >= 1e6) {
        snprintf(label.text, sizeof label.text, "%gM", value / 1e6);
    } else if (step >= 1) {
        label = ht_show_count(value);
    } else {
        snprintf(label.text, sizeof label.text, "%.*f", (int)ceil(-log10(step) - 1e-9), value);
    }
    return label;
}

/* So that a single value has room, and a trifling difference does not fill the chart. */
static double least_extent(const ht_axis *axis) {
    switch (axis->scale) {
    case HT_SCALE_RATE:
        return fmax(0.2 * axis->hi, 0.01);
    case HT_SCALE_DOUBLING:
        return 2;
    case HT_SCALE_TIME:
        return 180;
    default:
        return 0.004;
    }
}

void ht_axis_finish(ht_axis *axis) {
    if (axis->scale == HT_SCALE_AMOUNT)
        axis->lo = 0;
    double extent = axis->hi - axis->lo;
    double margin = fmax(MARGIN * extent, (least_extent(axis) - extent) / 2);
    axis->lo = fmax(0, axis->lo - margin);
    axis->hi += margin;

    double step = step_of(axis), first = ceil(axis->lo / step);
    double last = axis->scale == HT_SCALE_SHARE ? fmin(axis->hi, 1 + 1e-9) : axis->hi;
    for (size_t i = 0; i < HT_AXIS_TICKS && (first + (double)i) * step <= last; i++) {
        double at = (first + (double)i) * step;
        double value = axis->scale == HT_SCALE_DOUBLING ? exp2(at) : at;
        axis->ticks[i] = (ht_tick){value, label_of(axis, value, step)};
        axis->tick_count++;
    }
}

double ht_axis_position(const ht_axis *axis, double value) {
    return (along(axis, value) - axis->lo) / (axis->hi - axis->lo);
}
