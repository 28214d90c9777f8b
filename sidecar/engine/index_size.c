#include "engine/index_size.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/memory.h"

/* Milvus 2.3 and 2.4 build with hnswlib; later ones, and Milvus Lite, with Faiss. */
static bool builds_with_hnswlib(const char *version) {
    version += *version == 'v';
    return ht_text_starts_with(version, "2.3.") || ht_text_starts_with(version, "2.4.");
}

static const char *param(const ht_milvus_pairs *params, const char *key, const char *fallback) {
    const char *value = ht_milvus_pairs_get(params, key);
    return value ? value : fallback;
}

static double number(const ht_milvus_pairs *params, const char *key, const char *fallback) {
    return strtod(param(params, key, fallback), NULL);
}

static double component_bytes(const char *quantiser) {
    static const struct {
        const char *name;
        double bytes;
    } known[] = {{"SQ4U", 0.5}, {"SQ6", 0.75}, {"SQ8", 1}, {"FP16", 2}, {"BF16", 2}};
    for (size_t i = 0; i < HT_COUNT(known); i++)
        if (strcasecmp(quantiser, known[i].name) == 0)
            return known[i].bytes;
    return 4;
}

static double vector_bytes(ht_vector_space space, const ht_milvus_pairs *params) {
    const char *type = param(params, "index_type", "HNSW");
    double dim = (double)space.dim, code_bytes = number(params, "nbits", "8") / 8, bytes;
    if (strcmp(type, "HNSW_SQ") == 0)
        bytes = dim * component_bytes(param(params, "sq_type", "SQ8"));
    else if (strcmp(type, "HNSW_PQ") == 0)
        bytes = number(params, "m", "32") * code_bytes;
    else if (strcmp(type, "HNSW_PRQ") == 0)
        bytes = number(params, "m", "2") * number(params, "nrq", "2") * code_bytes;
    else
        return (double)ht_vector_bytes(space.type, space.dim);
    if (strcasecmp(param(params, "refine", "false"), "true") == 0)
        bytes += dim * component_bytes(param(params, "refine_type", "FP32"));
    return bytes;
}

/* A row has 2M links on the base layer, and M on each of 1 / (M - 1) upper layers on average. */
double ht_index_row_bytes(const char *server_version, ht_vector_space space,
                          const ht_milvus_pairs *params, int m) {
    double links = HT_MAX(m, 2);
    double graph = builds_with_hnswlib(server_version)
                       ? 8 * links + 8 + (4 * links + 4) / (links - 1)
                       : 8 * links + 12 + 4 * links / (links - 1);
    return vector_bytes(space, params) + graph + (space.metric == HT_COSINE ? 4 : 0);
}
