/* Where runs are stored, and for how long. */
#ifndef HT_JOB_OPTIONS_HISTORY_H
#define HT_JOB_OPTIONS_HISTORY_H

#include "job/option.h"

typedef struct {
    const char *location;
} ht_history_options;

extern const ht_option_group ht_history_group;

#endif
