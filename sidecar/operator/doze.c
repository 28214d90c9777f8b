#include "operator/doze.h"

#include <math.h>
#include <time.h>

#define STEP_S 0.5

ht_code ht_doze(double seconds, const ht_stop *stop) {
    double until_s = ht_clock_s() + seconds;
    for (;;) {
        HT_TRY(ht_stop_check(stop, NULL));
        double step_s = fmin(until_s - ht_clock_s(), STEP_S);
        if (step_s <= 0)
            return HT_OK;
        nanosleep(&(struct timespec){.tv_nsec = (long)(step_s * 1e9)}, NULL);
    }
}
