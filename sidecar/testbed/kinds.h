/* The kinds of index that a tuning job may try, and what rules one out before any build: its size
 * by arithmetic, and the ceiling of its quantiser. */
#ifndef HT_TESTBED_KINDS_H
#define HT_TESTBED_KINDS_H

#include "engine/ceiling.h"
#include "index/variants.h"
#include "testbed/testbed.h"

typedef struct {
    ht_trial_kind kind;
    bool todays;  /* that of the index in service; plain HNSW if there is none with a graph */
    bool allowed; /* it may be recommended */
    bool screened, ruled_out;
    double ceiling; /* NAN if it was not measured */
    ht_trial trial; /* the best, or else the last; params.m is 0 if none was tried */
} ht_candidate_kind;

/* Starts as {0}, and has none in a replay. */
typedef struct {
    ht_candidate_kind items[HT_MAX_VARIANTS + 1]; /* the smallest first */
    size_t count;
    bool need_upgrade; /* all but today's are those of a newer Milvus */
    const ht_run *run;
    const ht_trials *trials;
    int release;
    ht_ceiling_sample *sample;
} ht_kinds;

/* Once the rows are copied. Fails if index-types names nothing that the engine has. */
ht_code ht_kinds_open(const ht_run *run, const ht_testbed *testbed, ht_kinds *kinds, ht_error *err);
void ht_kinds_close(ht_kinds *kinds);

/* Lets every kind that the engine has be recommended, unless index-types is given. */
void ht_kinds_widen(ht_kinds *kinds);

/* Of the whole index, by formula. */
double ht_kinds_bytes(const ht_kinds *kinds, const ht_candidate_kind *candidate, int m);
/* False only if it clearly breaks max-index-size. */
bool ht_kinds_may_fit(const ht_kinds *kinds, const ht_candidate_kind *candidate, int m);

/* Measures its ceiling once, chooses its refine_k, and sets `ruled_out`. */
ht_code ht_kinds_screen(ht_kinds *kinds, ht_candidate_kind *candidate, ht_error *err);

#endif
