/* The options of the commands operator and annotate. */
#ifndef HT_JOB_OPTIONS_OPERATOR_H
#define HT_JOB_OPTIONS_OPERATOR_H

#include "job/option.h"

typedef struct {
    bool once;
} ht_operator_options;

extern const ht_option_group ht_operator_group;

#endif
