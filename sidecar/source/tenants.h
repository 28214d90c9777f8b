/* A filter on a partition key sends a search to a few partitions, where the matching rows may be
 * dense although they are rare in the collection. Those partitions are what trials have to copy. */
#ifndef HT_SOURCE_TENANTS_H
#define HT_SOURCE_TENANTS_H

#include "engine/milvus_live.h"
#include "run/run.h"
#include "workload/layout.h"

/* Starts as {0}, which stands for the whole collection. */
typedef struct {
    ht_strings filters; /* one for the rows of each partition with a match, the largest first */
    char *filter;       /* for the rows of them all */
    ht_strings names;   /* of those partitions */
    ht_layout stored;   /* their segments, in the same order */
    /* Under partitionkey.isolation each value of the key has graphs of its own. The filters then
     * give one tenant's rows, and the segments hold other tenants too. */
    bool isolated;
} ht_tenants;

const ht_milvus_field *ht_partition_key(const ht_milvus_collection *collection); /* or NULL */

/* Leaves `out` empty without a partition key and a filter, or if every partition has a match.
 * Under isolation, refuses a filter that does not name one tenant. */
ht_code ht_tenants_find(ht_run *run, const ht_milvus_collection *collection,
                        const ht_milvus_target *target, ht_tenants *out, ht_error *err);
void ht_tenants_free(ht_tenants *tenants);

#endif
