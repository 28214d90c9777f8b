#include "operator/window.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

enum { DAY_S = 86400 };

/* Seconds since midnight of the HH:MM at `text`, or -1. */
static int time_of_day(const char *text) {
    for (int i = 0; i < 5; i++)
        if (i == 2 ? text[i] != ':' : !isdigit((unsigned char)text[i]))
            return -1;
    int hours = (text[0] - '0') * 10 + text[1] - '0';
    int minutes = (text[3] - '0') * 10 + text[4] - '0';
    int seconds = (hours * 60 + minutes) * 60;
    return minutes < 60 && seconds <= DAY_S ? seconds : -1;
}

ht_code ht_window_parse(const char *text, ht_window *out, ht_error *err) {
    *out = (ht_window){0};
    if (!text)
        return HT_OK;
    bool shaped = strlen(text) == strlen("HH:MM-HH:MM") && text[5] == '-';
    int opens_s = shaped ? time_of_day(text) : -1, closes_s = shaped ? time_of_day(text + 6) : -1;
    if (opens_s < 0 || opens_s == DAY_S || closes_s < 0 || opens_s == closes_s)
        return ht_fail(err, HT_EINPUT, "write two different times in UTC, like 22:00-05:30",
                       "--window: \"%s\" is not HH:MM-HH:MM", text);
    *out = (ht_window){opens_s, (closes_s - opens_s + DAY_S) % DAY_S};
    return HT_OK;
}

bool ht_window_is_open(ht_window window, double unix_s) {
    return window.length_s == 0 || fmod(unix_s + DAY_S - window.opens_s, DAY_S) < window.length_s;
}

double ht_window_fit_budget(ht_window window, double budget_s) {
    return window.length_s ? fmin(budget_s, 0.9 * window.length_s) : budget_s;
}
