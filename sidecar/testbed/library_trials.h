/* Trials on hnswlib or Faiss in place of Milvus. */
#ifndef HT_TESTBED_LIBRARY_TRIALS_H
#define HT_TESTBED_LIBRARY_TRIALS_H

#include "engine/library_engine.h"
#include "testbed/trials.h"

/* Its `library` is NULL for Milvus, and for a library that this binary lacks. */
ht_library_setup ht_library_of(const ht_input_options *input);
/* Refuses a library that this binary lacks, and options that the engine has no use for. */
ht_code ht_library_check_options(const ht_run *run, const ht_input_options *input, ht_error *err);
/* Makes the engine, once the trials are solved. */
ht_code ht_trials_start_library(ht_run *run, const ht_input_options *input, ht_trials *trials,
                                ht_error *err);

#endif
