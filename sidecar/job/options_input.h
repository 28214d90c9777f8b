/* What is tuned when it is not a collection. */
#ifndef HT_JOB_OPTIONS_INPUT_H
#define HT_JOB_OPTIONS_INPUT_H

#include "job/option.h"

enum { HT_ENGINE_MILVUS, HT_ENGINE_HNSWLIB, HT_ENGINE_FAISS };

typedef struct {
    const char *data, *replay, *save_index;
    int metric; /* an ht_metric */
    int engine;
    int64_t threads;  /* 0 for one a core */
    int simd;         /* an ht_simd */
    int replay_noise; /* an ht_noise */
} ht_input_options;

extern const ht_option_group ht_input_group;

#endif
