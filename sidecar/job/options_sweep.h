/* The options of the command sweep. */
#ifndef HT_JOB_OPTIONS_SWEEP_H
#define HT_JOB_OPTIONS_SWEEP_H

#include "job/option.h"

typedef struct {
    const char *output;
    ht_strings m_values, efc_values, ef_values;
} ht_sweep_options;

extern const ht_option_group ht_sweep_group;

#endif
