/* The exact neighbours of a watched request, and its queries if they were made from the rows, kept
 * in a file between audits. A cache that cannot be read or written only costs a pass over the rows.
 */
#ifndef HT_AUDIT_NEIGHBOUR_CACHE_H
#define HT_AUDIT_NEIGHBOUR_CACHE_H

#include "source/queries.h"

typedef struct {
    char *path;   /* NULL if nothing is kept */
    uint64_t key; /* a hash of the request and of the state of the data */
} ht_neighbour_cache;

/* What the index in service found when the neighbours were saved. */
typedef struct {
    int ef;
    double recall;
} ht_cache_check;

/* Fills `query_set`, and `queries` unless they are real, if the file was saved under the same key.
 * Otherwise leaves both as they were. */
bool ht_neighbour_cache_load(const ht_neighbour_cache *cache, const ht_run *run,
                             ht_vector_space space, ht_queries *queries, ht_query_set *query_set,
                             ht_cache_check *check);
void ht_neighbour_cache_save(const ht_neighbour_cache *cache, const ht_queries *queries,
                             const ht_query_set *query_set, ht_cache_check check);

#endif
