/* The graph half of Steiner-hardness: the effort of one query on a given graph. */
#ifndef HT_WORKLOAD_STEINER_EFFORT_H
#define HT_WORKLOAD_STEINER_EFFORT_H

#include "workload/truth.h"

/* Vertex v has edges to targets[v * stride] and the degrees[v] - 1 after it. */
typedef struct {
    size_t count, stride;
    uint32_t *degrees, *targets;
} ht_digraph;

/* `nearest` lists `depth` vertices, nearest first; the first `k` are the query's neighbours.
 * Finds the shortest prefix within which nearly all of those reach nearly all, and counts the
 * vertices that the cheapest such paths touch. 0 if there is no such prefix. */
size_t ht_steiner_effort(const ht_digraph *graph, const ht_neighbour *nearest, size_t depth,
                         size_t k);

#endif
