/* How a collection is loaded. A release forgets it, so a rebuild has to ask for it again. */
#ifndef HT_MILVUS_LOAD_CONFIG_H
#define HT_MILVUS_LOAD_CONFIG_H

#include "milvus_client/collections.h"

/* Starts as {0}, in which nothing is known. */
typedef struct {
    ht_strings groups; /* the resource group of each replica; none if the server does not tell */
    bool fields_known;
    ht_strings fields; /* its load_fields; none if all are loaded */
    bool skips_dynamic_field;
} ht_milvus_load_config;

/* What the server does not tell stays unknown, so this fails only for a stop. */
ht_code ht_milvus_read_load_config(ht_milvus_ref ref, const ht_milvus_collection *collection,
                                   const ht_milvus_field *key, ht_milvus_load_config *out,
                                   ht_error *err);
void ht_milvus_load_config_free(ht_milvus_load_config *config);

#endif
