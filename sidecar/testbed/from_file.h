/* A file of vectors as the input. */
#ifndef HT_TESTBED_FROM_FILE_H
#define HT_TESTBED_FROM_FILE_H

#include "testbed/trials.h"

/* Reads input->data and the queries, and makes the engine. */
ht_code ht_trials_from_file(ht_run *run, const ht_input_options *input, ht_trials *trials,
                            ht_queries *queries, ht_error *err);

#endif
