/* In place of the pass over the vectors, for a collection too large to read: the index in service
 * at a large ef names the likely neighbours, and only those are fetched. */
#ifndef HT_SOURCE_ESTIMATE_H
#define HT_SOURCE_ESTIMATE_H

#include "source/queries.h"

typedef struct {
    int ef;                      /* of the reference; 0 where the neighbours are exact */
    size_t checked;              /* queries whose true neighbours Milvus found by scanning */
    double recall, recall_lower; /* of the reference on those; 1 if there are none */
} ht_estimate;

/* Solves `query_set`, and gives `corpus`, which may be NULL, a sample of the rows. */
ht_code ht_source_estimate(ht_run *run, const ht_source *source, const ht_queries *queries,
                           ht_query_set *query_set, ht_corpus *corpus, ht_estimate *out,
                           ht_error *err);

/* Fills and seals `corpus` with a sample of the rows, or of those that pass the filter. It reads
 * every key, but only the sample's vectors. */
ht_code ht_source_sample(const ht_source *source, const ht_queries *queries, bool only_matching,
                         ht_corpus *corpus, ht_error *err);

#endif
