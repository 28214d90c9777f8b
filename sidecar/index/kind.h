/* The kinds of index that Milvus builds. */
#ifndef HT_INDEX_KIND_H
#define HT_INDEX_KIND_H

#include <stdbool.h>

#include "search/target.h"

/* How a kind stores a vector. */
typedef enum {
    HT_CODE_RAW,
    HT_CODE_SCALAR,           /* sq_type */
    HT_CODE_PRODUCT,          /* m, nbits */
    HT_CODE_PRODUCT_RESIDUAL, /* m, nbits, nrq */
} ht_vector_code;

typedef struct {
    const char *name; /* its index_type; "" for all those that the table lacks */
    bool has_graph;   /* it is built with M and efConstruction, and searched with ef */
    bool automatic;   /* the server chooses what to build, and does not say */
    ht_vector_code code;
    ht_graph_params defaults; /* where the server reports none */
    const char *search_knob;  /* the search parameter that buys recall; NULL if there is none */
    int since;                /* the first Milvus that has it, as in ht_server_release */
} ht_index_kind;

/* What an AUTOINDEX turns out to be, where it is not plain HNSW. */
extern const ht_index_kind ht_auto_refined, ht_auto_binary, ht_auto_service;

/* Never NULL. */
const ht_index_kind *ht_index_kind_named(const char *index_type);

#endif
