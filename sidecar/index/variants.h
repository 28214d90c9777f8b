/* The ways to store vectors under a graph that a server or a library offers. */
#ifndef HT_INDEX_VARIANTS_H
#define HT_INDEX_VARIANTS_H

#include "index/spec.h"

typedef enum {
    HT_OFFER_RAW,        /* Milvus before 2.5, and hnswlib */
    HT_OFFER_LITE,       /* it builds SQ8 whatever it is asked for, and never refines */
    HT_OFFER_FAISS,      /* all but BF16 */
    HT_OFFER_MILVUS_2_5, /* all but SQ4U */
    HT_OFFER_MILVUS_2_6_8,
} ht_offer;

ht_offer ht_offer_of_server(const ht_milvus *milvus);

#define HT_MAX_VARIANTS 24

/* Fills `out` with plain HNSW and all that take less memory, the smallest first, with no graph
 * parameters. Gives their number. */
size_t ht_index_variants(ht_offer offer, ht_vector_type type, size_t dim, ht_metric metric,
                         ht_index_spec out[HT_MAX_VARIANTS]);

#endif
