/* Trials inside this process, on hnswlib or Faiss. Each index is one graph of the whole corpus. */
#ifndef HT_ENGINE_LIBRARY_ENGINE_H
#define HT_ENGINE_LIBRARY_ENGINE_H

#include "engine/graph.h"
#include "engine/trial_set.h"

/* Reads the corpus, which is of float32, into memory. */
ht_code ht_library_engine_new(ht_library_setup setup, const ht_trial_set *trials, ht_engine **out,
                              ht_error *err);
/* The graph behind an index of this engine. It lives until the index is dropped. */
ht_graph *ht_library_engine_graph(ht_index *index);

#endif
