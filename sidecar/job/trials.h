/* The rows and queries that trials use, and the Milvus engine over them. */
#ifndef HT_JOB_TRIALS_H
#define HT_JOB_TRIALS_H

#include "engine/milvus_engine.h"
#include "job/queries.h"

/* Starts as {0}, and must not move. */
typedef struct {
    ht_corpus corpus;
    ht_exam exam;
    ht_scaling scaling;
    bool stand_in;   /* the corpus is a sample that stands for one segment of many */
    size_t spare;    /* how many rows may be held out as queries */
    ht_layout whole; /* of all the rows that the answer is for */
    ht_engine *engine;
    /* On Milvus: */
    ht_scratch *scratch;
    ht_milvus_pairs params;
    ht_strings metrics_urls;
} ht_trials;

/* Decides between a whole copy and a stand-in for rows laid out as `whole`, and opens the corpus.
 */
ht_code ht_trials_open(const ht_run *run, ht_trials *trials, ht_vector_space space,
                       const ht_layout *whole, ht_error *err);
/* Takes this run's turn on the server, and makes its empty scratch collections. */
ht_code ht_trials_claim(ht_run *run, ht_trials *trials, ht_milvus *milvus, ht_error *err);
/* Once the corpus is sealed: finds the queries' true neighbours in it. */
ht_code ht_trials_solve(const ht_run *run, ht_trials *trials, const ht_queries *queries,
                        ht_error *err);
/* What any engine is given. */
ht_trial_set ht_trials_for_engine(const ht_run *run, const ht_trials *trials);
/* Tells the engine that each of the user's graphs has `growth` times the rows of a trial's: it
 * also holds those that were held out, or that a stand-in lacks. */
void ht_trials_allow_for_growth(ht_trials *trials, double growth);
/* Does the same while it copies the corpus to Milvus, and makes the engine. Trials keep the type
 * and the other parameters of `today` if it is of the HNSW family; it may be NULL. */
ht_code ht_trials_start_milvus(ht_run *run, ht_trials *trials, const ht_queries *queries,
                               const ht_milvus_pairs *today, ht_error *err);
/* Whether the copy's recall may differ from its source's: it is a stand-in, or a filter's rows may
 * lie in other segments than they do there. */
bool ht_trials_may_mislead(const ht_trials *trials);
void ht_trials_close(ht_trials *trials); /* drops the scratch data */

#endif
