/* An HNSW library as its C++ adapter shows it. No call lets an exception out. */
#ifndef HT_ENGINE_LIBRARY_H
#define HT_ENGINE_LIBRARY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/error.h"

/* The widest vector instructions allowed, where a library can choose at run time. */
typedef enum { HT_SIMD_BEST, HT_SIMD_AVX2, HT_SIMD_BASELINE } ht_simd;

typedef struct {
    const float *rows; /* labelled by their positions; needed only during the build */
    size_t count, dim, threads;
    bool inner_product; /* else L2 */
    int m, efc;
    /* For Faiss alone. Codes are raw if these are NULL and 0. */
    const char *sq_type, *refine_type;
    int pq_parts;
    double refine_k;
    ht_simd simd;
    /* Asked often, from any thread. Once it is true the build fails. */
    bool (*must_stop)(const void *context);
    const void *context;
} ht_library_plan;

typedef struct {
    const char *name;
    void (*name_build)(ht_simd simd, char *out, size_t size);
    /* One at a time in a process. It leaves no thread behind. */
    ht_code (*build)(const ht_library_plan *plan, void **index, ht_error *err);
    /* The size of the file that `save` writes. */
    ht_code (*measure)(const void *index, size_t *bytes, ht_error *err);
    void (*set_ef)(void *index, int ef);
    /* Works on the caller's thread alone, and is safe from several. Gives each query k ids, best
     * first and padded with -1, and their squared distances or inner products. */
    ht_code (*search)(const void *index, const float *queries, size_t count, size_t k, int64_t *ids,
                      float *scores, ht_error *err);
    /* May miss a failed write: compare the file's size with what `measure` gives. */
    ht_code (*save)(void *index, const char *path, ht_error *err);
    void (*free)(void *index);
} ht_library;

/* Each is NULL if this binary was built without it. */
const ht_library *ht_library_hnswlib(void);
const ht_library *ht_library_faiss(void);

#endif
