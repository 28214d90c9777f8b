/* What is tuned when it is not a collection. */
#ifndef HT_JOB_OPTIONS_INPUT_H
#define HT_JOB_OPTIONS_INPUT_H

#include "job/option.h"

enum { HT_ENGINE_MILVUS };

typedef struct {
    const char *data, *replay;
    int metric; /* an ht_metric */
    int engine;
    int replay_noise; /* an ht_noise */
} ht_input_options;

extern const ht_option_group ht_input_group;

#endif
