/* What an engine that builds real indexes is given. Everything is borrowed. */
#ifndef HT_ENGINE_TRIAL_SET_H
#define HT_ENGINE_TRIAL_SET_H

#include "engine/prober.h"
#include "index/spec.h"

/* An index but for its M and efConstruction, and what its searches send but for their ef. */
typedef struct {
    ht_index_spec index;
    double refine_k; /* as in ht_search_params */
} ht_trial_kind;

typedef struct {
    const ht_trial_kind *kind; /* read at each build */
    const ht_corpus *corpus;
    const ht_query_set *query_set; /* solved on the corpus */
    ht_serving serving;
    const ht_scaling *scaling; /* may be NULL; read at each use, so it can be calibrated */
    double started_s;          /* of the job, on ht_clock_s */
    const ht_stop *stop;
} ht_trial_set;

#endif
