/* The query nodes, which hold loaded collections in memory. */
#ifndef HT_MILVUS_NODES_H
#define HT_MILVUS_NODES_H

#include <stdint.h>

#include "milvus_client/client.h"

typedef struct {
    int64_t id;
    double memory_bytes, used_bytes;
} ht_milvus_node;

typedef struct {
    ht_milvus_node *items;
    size_t count; /* 0 if the server does not tell */
} ht_milvus_nodes;

#define HT_MILVUS_DEFAULT_GROUP "__default_resource_group"

/* Those of `resource_group` (NULL for the default one) if the server lists its members, or else
 * all. Fails only for a stop, or a group that does not exist. The caller frees out->items. */
ht_code ht_milvus_query_nodes(ht_milvus_ref ref, const char *resource_group, ht_milvus_nodes *out,
                              ht_error *err);

/* The resource groups that ref.database sets for its collections; none if it does not tell. */
ht_code ht_milvus_database_groups(ht_milvus_ref ref, ht_strings *groups, ht_error *err);

/* From the JSON of GetMetrics. None unless every query node states its memory. */
ht_milvus_nodes ht_milvus_parse_nodes(const char *system_info);

#endif
