/* Steiner-hardness (Wang et al., PVLDB 17(13), 2024): about how many rows a search of the data's
 * monotonic relative neighbourhood graph must touch to collect a query's neighbours. It needs no
 * index. Here it is taken on a sample, so that its cost does not grow with the rows. */
#ifndef HT_WORKLOAD_STEINER_H
#define HT_WORKLOAD_STEINER_H

#include "workload/query_set.h"

typedef struct {
    size_t rows;       /* in the sample */
    size_t candidates; /* nearest rows among which a row's edges are chosen */
    size_t depth;      /* nearest rows through which a query's paths may lead */
} ht_steiner_bounds;

/* Bounds that keep the work to some seconds. */
ht_steiner_bounds ht_steiner_bounds_for(size_t dim);

/* Fills one value for each of the query set's queries, over the corpus's matching rows; higher is
 * harder. The neighbours to collect are the query set's k, but from 10 to 50. A query whose
 * neighbours cannot reach each other within the depth gets one more than the sample has rows. */
ht_code ht_steiner_hardness(const ht_query_set *query_set, const ht_corpus *corpus,
                            ht_steiner_bounds bounds, uint64_t seed, const ht_stop *stop,
                            double *hardness, ht_error *err);

#endif
