#include "index/variants.h"

#include <stdio.h>

#include "common/memory.h"
#include "milvus_client/client.h"

ht_offer ht_offer_of_server(const ht_milvus *milvus) {
    return ht_milvus_is_lite(milvus)               ? HT_OFFER_LITE
           : ht_milvus_is_at_least(milvus, 206, 8) ? HT_OFFER_MILVUS_2_6_8
           : ht_milvus_is_at_least(milvus, 205, 0) ? HT_OFFER_MILVUS_2_5
                                                   : HT_OFFER_RAW;
}

typedef struct {
    ht_vector_type type;
    size_t dim, count;
    ht_index_spec *items;
} variant_list;

static double bytes_of(const variant_list *list, const ht_index_spec *index) {
    return ht_index_vector_bytes(index, list->type, list->dim);
}

/* Of two of a size, the one that was added first stays first. */
static void insert(variant_list *list, const ht_index_spec *index) {
    if (bytes_of(list, index) >= (double)ht_vector_bytes(list->type, list->dim))
        return;
    size_t at = list->count++;
    for (; at > 0 && bytes_of(list, &list->items[at - 1]) > bytes_of(list, index); at--)
        list->items[at] = list->items[at - 1];
    list->items[at] = *index;
}

/* A second store helps only if it is finer than the codes. */
static void add_code(variant_list *list, ht_index_spec index, bool refines) {
    static const struct {
        const char *name;
        size_t bytes;
    } stores[] = {{"SQ8", 1}, {"FP16", 2}};
    double code_bytes = bytes_of(list, &index);
    insert(list, &index);
    ht_index_set(&index, "refine", "true");
    for (size_t i = 0; refines && i < HT_COUNT(stores); i++) {
        ht_index_set(&index, "refine_type", stores[i].name);
        if ((double)(stores[i].bytes * list->dim) > code_bytes)
            insert(list, &index);
    }
}

static ht_index_spec of_kind(const char *type, ht_metric metric, const char *key,
                             const char *value) {
    ht_index_spec index = {.kind = ht_index_kind_named(type), .metric = metric};
    ht_text_copy(index.type, sizeof index.type, type);
    ht_index_set(&index, key, value);
    return index;
}

size_t ht_index_variants(ht_offer offer, ht_vector_type type, size_t dim, ht_metric metric,
                         ht_index_spec out[HT_MAX_VARIANTS]) {
    out[0] = ht_index_hnsw(metric, (ht_graph_params){0});
    variant_list list = {type, dim, 1, out};
    if (offer == HT_OFFER_RAW || type == HT_BINARY || type == HT_INT8)
        return list.count;
    bool all = offer != HT_OFFER_LITE;
    const struct {
        const char *name;
        bool offered;
    } scalars[] = {{"FP16", all},
                   {"BF16", all && offer != HT_OFFER_FAISS},
                   {"SQ8", true},
                   {"SQ6", all},
                   {"SQ4U", all && offer != HT_OFFER_MILVUS_2_5}};
    for (size_t i = 0; i < HT_COUNT(scalars); i++)
        if (scalars[i].offered)
            add_code(&list, of_kind("HNSW_SQ", metric, "sq_type", scalars[i].name), all);
    for (size_t width = 2; all && width <= 8 && dim % width == 0; width *= 2) {
        char m[24];
        snprintf(m, sizeof m, "%zu", dim / width);
        ht_index_spec index = of_kind("HNSW_PQ", metric, "m", m);
        ht_index_set(&index, "nbits", "8");
        add_code(&list, index, true);
    }
    return list.count;
}
