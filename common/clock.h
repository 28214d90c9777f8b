/* Time, and waiting in a way that can be cut short. */
#ifndef HT_COMMON_CLOCK_H
#define HT_COMMON_CLOCK_H

#include <stdatomic.h>

#include "common/error.h"

double ht_clock_s(void);      /* monotonic */
double ht_clock_unix_s(void); /* since 1970 */

typedef struct {
    char text[40];
} ht_timestamp;
/* RFC 3339 in UTC, with 0 to 6 decimals of a second. */
ht_timestamp ht_clock_format(double unix_s, int decimals);

/* Tells long work to stop. Starts as {0}; wherever one is taken, NULL means never. */
typedef struct ht_stop {
    atomic_bool requested;        /* may be set from a signal handler or another thread */
    double deadline_s;            /* on ht_clock_s; 0 for none */
    const struct ht_stop *parent; /* stops this one too */
} ht_stop;

/* HT_ECANCELLED once requested, HT_EBUDGET past the deadline. `err` may be NULL. */
ht_code ht_stop_check(const ht_stop *stop, ht_error *err);
/* Sleeps, returning within 50 ms of a stop. `err` may be NULL. */
ht_code ht_sleep(double seconds, const ht_stop *stop, ht_error *err);
/* The same within 500 ms, and so with a tenth of the wake-ups. For the pauses of an idle thread. */
ht_code ht_sleep_long(double seconds, const ht_stop *stop);

#endif
