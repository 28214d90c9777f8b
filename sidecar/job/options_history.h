/* Where runs are stored, and for how long. */
#ifndef HT_JOB_OPTIONS_HISTORY_H
#define HT_JOB_OPTIONS_HISTORY_H

#include "job/option.h"

typedef struct {
    const char *location; /* NULL for the default file */
    const char *earlier;
    double keep_s;
    bool fresh;
    int64_t limit;
} ht_history_options;

bool ht_history_is_off(const ht_history_options *history);

extern const ht_option_group ht_history_group;

#endif
