/* Keeps a trial from taking the memory that production's searches need. */
#ifndef HT_ENGINE_HEADROOM_H
#define HT_ENGINE_HEADROOM_H

#include "milvus_client/nodes.h"

/* How large an index in `segments` equal parts may be, if no node is to pass 85% of its memory. */
double ht_headroom_bytes(const ht_milvus_nodes *nodes, size_t segments);

typedef struct {
    double bytes;
    size_t segments;
    const char *resource_group; /* may be NULL */
    bool after_release;         /* an earlier trial may still show in the nodes' figures */
} ht_headroom_need;

/* HT_EREFUSED if the index does not fit. A server that does not tell its memory passes. */
ht_code ht_headroom_check(ht_milvus_ref ref, ht_headroom_need need, ht_error *err);

#endif
