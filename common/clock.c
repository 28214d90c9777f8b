#include "common/clock.h"

#include <math.h>
#include <stdio.h>
#include <time.h>

static double read_clock(clockid_t id) {
    struct timespec now;
    clock_gettime(id, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

double ht_clock_s(void) {
    return read_clock(CLOCK_MONOTONIC);
}

double ht_clock_unix_s(void) {
    return read_clock(CLOCK_REALTIME);
}

ht_timestamp ht_clock_format(double unix_s, int decimals) {
    ht_timestamp out = {""};
    time_t whole = (time_t)floor(unix_s);
    struct tm parts;
    if (!gmtime_r(&whole, &parts))
        return out;
    size_t used = strftime(out.text, sizeof out.text, "%Y-%m-%dT%H:%M:%S", &parts);
    long fraction = (long)((unix_s - floor(unix_s)) * pow(10, decimals));
    if (decimals > 0)
        snprintf(out.text + used, sizeof out.text - used, ".%0*ldZ", decimals, fraction);
    else
        snprintf(out.text + used, sizeof out.text - used, "Z");
    return out;
}

ht_code ht_stop_check(const ht_stop *stop, ht_error *err) {
    ht_code code = HT_OK;
    for (; stop && code != HT_ECANCELLED; stop = stop->parent) {
        if (atomic_load(&stop->requested))
            code = HT_ECANCELLED;
        else if (stop->deadline_s > 0 && ht_clock_s() >= stop->deadline_s)
            code = HT_EBUDGET;
    }
    if (err && code == HT_ECANCELLED)
        ht_error_set(err, code, NULL, "interrupted");
    if (err && code == HT_EBUDGET)
        ht_error_set(err, code, "raise --budget", "the budget ran out");
    return code;
}

static ht_code sleep_in_steps(double seconds, double longest_step_s, const ht_stop *stop,
                              ht_error *err) {
    double until_s = ht_clock_s() + seconds;
    for (;;) {
        HT_TRY(ht_stop_check(stop, err));
        double step_s = fmin(until_s - ht_clock_s(), longest_step_s);
        if (step_s <= 0)
            return HT_OK;
        nanosleep(&(struct timespec){.tv_nsec = (long)(step_s * 1e9)}, NULL);
    }
}

ht_code ht_sleep(double seconds, const ht_stop *stop, ht_error *err) {
    return sleep_in_steps(seconds, 0.05, stop, err);
}

ht_code ht_sleep_long(double seconds, const ht_stop *stop) {
    return sleep_in_steps(seconds, 0.5, stop, NULL);
}
