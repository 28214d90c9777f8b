/* One index of a library, with what both libraries need added: cosine, threads and stopping. */
#ifndef HT_ENGINE_GRAPH_H
#define HT_ENGINE_GRAPH_H

#include "engine/library.h"
#include "engine/trial_set.h"

typedef struct {
    const ht_library *library;
    ht_simd simd;
    size_t threads;            /* share a build, and a batch of queries */
    const ht_trial_kind *kind; /* NULL for plain HNSW */
} ht_library_setup;

typedef struct {
    ht_library_setup setup;
    ht_vector_space space;
    void *index;
    double build_s;
    size_t bytes; /* of its file */
} ht_graph;

/* In place. For COSINE it gives each vector unit length; otherwise it does nothing. */
void ht_graph_prepare(ht_vector_space space, float *vectors, size_t count);

/* Takes at least one prepared row, and labels each by its position. */
ht_code ht_graph_build(ht_library_setup setup, ht_vector_space space, const float *rows,
                       size_t count, ht_graph_params params, const ht_stop *stop, ht_graph **out,
                       ht_error *err);
void ht_graph_set_ef(ht_graph *graph, int ef); /* not during a search */
/* Prepares the queries itself. Safe from several threads. It takes no more threads than a batch of
 * `usual_batch` would, so that larger batches rank indexes as the application would find them. */
ht_code ht_graph_search(const ht_graph *graph, const float *queries, size_t count, size_t k,
                        size_t usual_batch, ht_answers *out, ht_error *err);
/* Writes the library's own format, whole and through to the disk, or fails. */
ht_code ht_graph_save(ht_graph *graph, const char *path, ht_error *err);
void ht_graph_free(ht_graph *graph); /* accepts NULL */

#endif
