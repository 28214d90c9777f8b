/* A file as the input: of vectors, or of a recorded surface. */
#ifndef HT_TESTBED_FROM_FILE_H
#define HT_TESTBED_FROM_FILE_H

#include "run/run.h"
#include "testbed/trials.h"

/* Reads input->data and the queries, and makes the engine. */
ht_code ht_trials_from_file(ht_run *run, const ht_input_options *input, ht_trials *trials,
                            ht_queries *queries, ht_error *err);

/* Reads input->replay, and narrows *space to what that covers. */
ht_code ht_engine_from_surface(const ht_run *run, const ht_input_options *input,
                               ht_search_space *space, ht_engine **engine, ht_error *err);

#endif
