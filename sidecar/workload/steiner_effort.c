#include "workload/steiner_effort.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"

#define NEEDED_PERCENT 98 /* of the neighbours: as starting points, and as reached from each */
#define UNREACHED UINT32_MAX

/* Vertices go by their rank: their position in `nearest`. */
typedef struct {
    const ht_digraph *graph;
    const ht_neighbour *nearest;
    size_t k, needed;
    uint32_t *ranks;   /* by vertex: 1 + its rank, or 0 beyond the depth */
    uint32_t *parents; /* by rank, from the latest walk */
    uint64_t *heap;    /* cost << 32 | rank */
    size_t heap_count;
} region;

static void push(region *self, uint64_t cost, uint32_t rank) {
    uint64_t entry = cost << 32U | rank;
    size_t at = self->heap_count++;
    for (; at > 0 && self->heap[(at - 1) / 2] > entry; at = (at - 1) / 2)
        self->heap[at] = self->heap[(at - 1) / 2];
    self->heap[at] = entry;
}

static uint64_t pop(region *self) {
    uint64_t *heap = self->heap, least = heap[0], last = heap[--self->heap_count];
    size_t at = 0;
    for (size_t child = 1; child < self->heap_count; at = child, child = 2 * at + 1) {
        child += child + 1 < self->heap_count && heap[child + 1] < heap[child];
        if (heap[child] >= last)
            break;
        heap[at] = heap[child];
    }
    heap[at] = last;
    return least;
}

static const uint32_t *edges_of(const region *self, uint32_t rank, uint32_t *degree) {
    size_t vertex = (size_t)self->nearest[rank].id;
    *degree = self->graph->degrees[vertex];
    return self->graph->targets + vertex * self->graph->stride;
}

/* Dijkstra among the first `size` ranks; true if it reaches enough neighbours. Leaving a vertex
 * costs its degree whichever edge is taken, so the first path to find a vertex is the cheapest. */
static bool walk(region *self, uint32_t start, size_t size) {
    memset(self->parents, 0xFF, size * sizeof *self->parents);
    self->parents[start] = start;
    self->heap_count = 0;
    push(self, 0, start);
    size_t reached = 1;
    while (self->heap_count > 0 && reached < self->k) {
        uint64_t entry = pop(self);
        uint32_t degree, from = (uint32_t)entry;
        const uint32_t *edges = edges_of(self, from, &degree);
        for (uint32_t i = 0; i < degree; i++) {
            uint32_t to = self->ranks[edges[i]] - 1;
            if (to >= size || self->parents[to] != UNREACHED)
                continue;
            self->parents[to] = from;
            reached += to < self->k;
            push(self, (entry >> 32U) + self->graph->degrees[edges[i]], to);
        }
    }
    return reached >= self->needed;
}

static bool connected(region *self, size_t size) {
    size_t failures = 0;
    for (uint32_t start = 0; start < self->k; start++)
        if (!walk(self, start, size) && ++failures > self->k - self->needed)
            return false;
    return true;
}

static size_t least_connected(region *self, size_t depth) {
    size_t lo = self->k, hi = self->k;
    while (!connected(self, hi)) {
        if (hi == depth)
            return 0;
        lo = hi + 1;
        hi = HT_MIN(2 * hi, depth);
    }
    while (lo < hi) {
        size_t middle = (lo + hi) / 2;
        if (connected(self, middle))
            hi = middle;
        else
            lo = middle + 1;
    }
    return hi;
}

static size_t touch(bool *touched, size_t vertex) {
    size_t fresh = !touched[vertex];
    touched[vertex] = true;
    return fresh;
}

/* Marks what the latest walk touches on its way to a neighbour, and counts the new marks. */
static size_t touch_path(const region *self, uint32_t end, bool *touched) {
    size_t fresh = touch(touched, (size_t)self->nearest[end].id);
    for (uint32_t at = end; self->parents[at] != at; at = self->parents[at]) {
        uint32_t degree;
        const uint32_t *edges = edges_of(self, self->parents[at], &degree);
        for (uint32_t i = 0; i < degree; i++)
            fresh += touch(touched, edges[i]);
    }
    return fresh;
}

size_t ht_steiner_effort(const ht_digraph *graph, const ht_neighbour *nearest, size_t depth,
                         size_t k) {
    k = HT_MIN(k, depth);
    region self = {.graph = graph,
                   .nearest = nearest,
                   .k = k,
                   .needed = (k * NEEDED_PERCENT + 99) / 100,
                   .ranks = ht_alloc(graph->count, sizeof(uint32_t)),
                   .parents = ht_alloc(depth, sizeof(uint32_t)),
                   .heap = ht_alloc(depth, sizeof(uint64_t))};
    bool *touched = ht_alloc(graph->count, sizeof *touched);
    for (size_t rank = 0; rank < depth; rank++)
        self.ranks[nearest[rank].id] = (uint32_t)rank + 1;

    size_t size = least_connected(&self, depth), effort = 0, starts = 0;
    for (uint32_t start = 0; size > 0 && start < k && starts < self.needed; start++) {
        if (!walk(&self, start, size))
            continue;
        starts++;
        for (uint32_t end = 0; end < k; end++)
            if (self.parents[end] != UNREACHED)
                effort += touch_path(&self, end, touched);
    }
    free(touched);
    free(self.ranks);
    free(self.parents);
    free(self.heap);
    return effort;
}
