/* The rows and queries that trials use, and the Milvus engine over them. */
#ifndef HT_TESTBED_TRIALS_H
#define HT_TESTBED_TRIALS_H

#include "engine/milvus_engine.h"
#include "source/queries.h"

/* What makes a copy that may mislead miss as much as the index in service. {0} changes nothing. */
typedef struct {
    size_t depth;        /* as in ht_query_set */
    double miss_factor;  /* as in ht_scaling */
    double truth_margin; /* of the recall that was matched, which the trials inherit */
} ht_calibration;

/* Starts as {0}, and must not move. */
typedef struct {
    ht_corpus corpus;
    ht_query_set query_set;
    ht_scaling scaling;
    bool sampled;       /* the corpus is a sample that stands for one segment of many */
    size_t spare;       /* how many rows may be held out as queries */
    ht_layout whole;    /* of all the rows that the answer is for */
    ht_trial_kind kind; /* what is built next; {0} in a replay */
    ht_calibration calibration;
    ht_engine *engine;
    /* On Milvus: */
    ht_scratch *scratch;
    const ht_server_options *servers;
    ht_milvus *own_milvus; /* for trials that do not run on the source's server */
    ht_strings metrics_urls;
    size_t merged_segments; /* of a further copy, to measure merging on; 0 for none */
    ht_engine *merged_engine;
} ht_trials;

/* Decides between a whole copy and a sample for rows laid out as `whole`, and opens the corpus.
 */
ht_code ht_trials_open(const ht_run *run, ht_trials *trials, ht_vector_space space,
                       const ht_layout *whole, ht_error *err);
/* Fails for a service that builds an index of its own choice. */
ht_code ht_trials_check_server(const ht_milvus *milvus, ht_error *err);
/* Takes this run's turn on the server, and makes its empty scratch collections. That is
 * trial-uri if it is given, else `milvus` if that is not NULL, else uri. */
ht_code ht_trials_claim(ht_run *run, ht_trials *trials, ht_milvus *milvus, ht_error *err);
/* Once the corpus is sealed: finds the queries' true neighbours in it. */
ht_code ht_trials_solve(const ht_run *run, ht_trials *trials, const ht_queries *queries,
                        ht_error *err);
/* What any engine is given. */
ht_trial_set ht_trials_for_engine(const ht_run *run, const ht_trials *trials);
/* Tells the engine that each of the user's graphs has `growth` times the rows of a trial's: it
 * also holds those that were held out, or that a sample lacks. */
void ht_trials_allow_for_growth(ht_trials *trials, double growth);
/* Does the same while it copies the corpus to Milvus, and makes the engine. Trials keep the type
 * and the other parameters of `today` if it is of the HNSW family; it may be NULL. */
ht_code ht_trials_start_milvus(ht_run *run, ht_trials *trials, const ht_queries *queries,
                               const ht_trial_kind *today, ht_error *err);
/* Whether the copy's recall may differ from its source's: it is a sample, or a filter's rows may
 * lie in other segments than they do there. */
bool ht_trials_may_mislead(const ht_trials *trials);
void ht_trials_calibrate(ht_trials *trials, ht_calibration calibration);
/* Chooses what is built and probed next. The calibration suits only today's kind: counting just the
 * nearest rows would hide what other codes lose around the k-th. */
void ht_trials_use(ht_trials *trials, const ht_trial_kind *kind, bool todays);

void ht_trials_close(ht_trials *trials); /* drops the scratch data */

#endif
