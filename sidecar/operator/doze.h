/* The long pauses of an idle operator. */
#ifndef HT_OPERATOR_DOZE_H
#define HT_OPERATOR_DOZE_H

#include "common/clock.h"

/* As ht_sleep, but with a tenth of the wake-ups: `stop` is noticed within 500 ms. */
ht_code ht_doze(double seconds, const ht_stop *stop);

#endif
