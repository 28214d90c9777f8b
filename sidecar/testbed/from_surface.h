/* A recorded surface as the input. */
#ifndef HT_TESTBED_FROM_SURFACE_H
#define HT_TESTBED_FROM_SURFACE_H

#include "run/run.h"

/* Reads input->replay, and narrows *space to what that covers. */
ht_code ht_engine_from_surface(const ht_run *run, const ht_input_options *input,
                               ht_search_space *space, ht_engine **engine, ht_error *err);

#endif
