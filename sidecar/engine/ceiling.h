/* The most recall that a quantiser allows, whatever the graph: that of an exact search over its
 * codes. It is measured on a sample of the rows. More rows lie closer together and lower it, so it
 * can rule a quantiser out, but only a build can show that one is enough. */
#ifndef HT_ENGINE_CEILING_H
#define HT_ENGINE_CEILING_H

#include "index/spec.h"
#include "workload/query_set.h"

typedef struct {
    double recall, recall_se;
    double refine_k; /* at which refining further no longer pays; 0 without a second store */
} ht_ceiling;

typedef struct ht_ceiling_sample ht_ceiling_sample;

/* Draws from the corpus's matching rows, and from the queries that steer the search. */
ht_code ht_ceiling_sample_new(const ht_corpus *corpus, const ht_query_set *query_set, uint64_t seed,
                              ht_ceiling_sample **out, ht_error *err);
void ht_ceiling_sample_free(ht_ceiling_sample *sample); /* accepts NULL */

/* For one of ht_index_variants. `floor` is the recall that is wanted. */
ht_code ht_ceiling_measure(ht_ceiling_sample *sample, const ht_index_spec *index, double floor,
                           const ht_stop *stop, ht_ceiling *out, ht_error *err);

#endif
