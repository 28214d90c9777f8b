/* The lines for an index of hnswlib or Faiss. */
#include <stdlib.h>
#include <string.h>

#include "report/snippet.h"

#include "index/spec.h"

/* What the lines for either library are made from. */
typedef struct {
    const char *metric, *saved_file; /* the latter is NULL if the index has yet to be built */
    double dim, k, threads, m, efc, ef, refine_k;
    ht_index_spec index;
} library_facts;

static void add_hnswlib(ht_text *code, library_facts facts) {
    const char *space = strcmp(facts.metric, "L2") == 0   ? "l2"
                        : strcmp(facts.metric, "IP") == 0 ? "ip"
                                                          : "cosine";
    ht_text_add(code, "index = hnswlib.Index(space=\"%s\", dim=%.0f)\n", space, facts.dim);
    ht_text_add(code, "index.set_num_threads(%.0f)\n", facts.threads);
    if (facts.saved_file)
        ht_snippet_add_literal(code, "index.load_index(", facts.saved_file, ")\n");
    else
        ht_text_add(code,
                    "index.init_index(max_elements=len(vectors), M=%.0f, ef_construction=%.0f)\n"
                    "index.add_items(vectors)\n",
                    facts.m, facts.efc);
    ht_text_add(code, "index.set_ef(%.0f)\n", facts.ef);
    ht_text_add(code, "rows, distances = index.knn_query(queries, k=%.0f)\n", facts.k);
}

static const char *quantiser_named(const char *name) {
    return strcmp(name, "SQ4U") == 0  ? "4bit_uniform"
           : strcmp(name, "SQ6") == 0 ? "6bit"
           : strcmp(name, "SQ8") == 0 ? "8bit"
                                      : "fp16";
}

/* The same steps as engine/adapters/faiss.cpp. */
static void add_faiss_build(ht_text *code, const library_facts *facts) {
    const char *metric = strcmp(facts->metric, "L2") == 0 ? "L2" : "INNER_PRODUCT";
    const char *scalar = ht_index_other(&facts->index, "sq_type", NULL);
    const char *store = ht_index_refine_type(&facts->index);
    long parts = strtol(ht_index_other(&facts->index, "m", "0"), NULL, 10);
    if (scalar)
        ht_text_add(
            code,
            "index = faiss.IndexHNSWSQ(%.0f, faiss.ScalarQuantizer.QT_%s, %.0f, faiss.METRIC_%s)\n",
            facts->dim, quantiser_named(scalar), facts->m, metric);
    else
        ht_text_add(code, "index = faiss.IndexHNSWFlat(%.0f, %.0f, faiss.METRIC_%s)\n", facts->dim,
                    facts->m, metric);
    if (scalar && strcmp(scalar, "SQ4U") == 0 && strcmp(metric, "L2") == 0)
        ht_text_add(
            code,
            "codes = faiss.downcast_index(index.storage).sq\n"
            "codes.rangestat, codes.rangestat_arg = faiss.ScalarQuantizer.RS_quantiles, 0.01\n");
    ht_text_add(code, "index.hnsw.efConstruction = %.0f\n", facts->efc);
    if (strcmp(facts->metric, "COSINE") == 0)
        ht_text_add(code, "faiss.normalize_L2(vectors)  # in place\n");
    ht_text_add(code, "%sindex.add(vectors)\n", scalar ? "index.train(vectors)\n" : "");
    if (parts > 0)
        ht_text_add(code,
                    "flat, index = index, faiss.IndexHNSWPQ(%.0f, %ld, %.0f)\n"
                    "index.metric_type = index.storage.metric_type = flat.metric_type\n"
                    "index.train(vectors)\nindex.storage.add(vectors)\n"
                    "index.hnsw, index.ntotal = flat.hnsw, flat.ntotal\ndel flat\n",
                    facts->dim, parts, facts->m);
    if (store)
        ht_text_add(
            code,
            "store = faiss.IndexScalarQuantizer(%.0f, faiss.ScalarQuantizer.QT_%s, "
            "faiss.METRIC_%s)\n"
            "store.train(vectors)\nstore.add(vectors)\nindex = faiss.IndexRefine(index, store)\n",
            facts->dim, quantiser_named(store), metric);
}

static void add_faiss(ht_text *code, library_facts facts) {
    bool cosine = strcmp(facts.metric, "COSINE") == 0;
    ht_text_add(code, "faiss.omp_set_num_threads(%.0f)\n", facts.threads);
    if (facts.saved_file)
        ht_snippet_add_literal(code, "index = faiss.read_index(", facts.saved_file, ")\n");
    else
        add_faiss_build(code, &facts);
    if (ht_index_refine_type(&facts.index))
        ht_text_add(
            code,
            "index.k_factor = %g\nfaiss.downcast_index(index.base_index).hnsw.efSearch = %.0f\n",
            facts.refine_k, facts.ef);
    else
        ht_text_add(code, "index.hnsw.efSearch = %.0f\n", facts.ef);
    ht_text_add(code, "%sdistances, rows = index.search(queries, %.0f)\n",
                cosine ? "faiss.normalize_L2(queries)  # in place\n" : "", facts.k);
}

ht_snippet ht_snippet_of_library(const cJSON *result) {
    const cJSON *source = ht_json_get(result, "source"), *best = ht_json_get(result, "recommended");
    const cJSON *engine = ht_json_get(result, "engine");
    const cJSON *saved = ht_json_get(result, "saved_index");
    if (!best)
        return (ht_snippet){0};
    library_facts facts = {
        .metric = ht_json_string(source, "metric_type", ""),
        .saved_file = ht_json_get(saved, "bytes") ? ht_json_string(saved, "file", NULL) : NULL,
        .dim = ht_json_number(source, "dim"),
        .k = ht_json_number(best, "k"),
        .threads = ht_json_number(engine, "threads"),
        .m = ht_json_number(best, "M"),
        .efc = ht_json_number(best, "efConstruction"),
        .ef = ht_json_number(best, "ef"),
        .refine_k = ht_json_number(best, "refine_k"),
        .index = ht_index_from_json(best),
    };
    bool faiss = ht_json_says(engine, "name", "faiss");
    ht_text code = {0};
    ht_text_add(&code, "import %s", faiss ? "faiss" : "hnswlib");
    ht_snippet_add_literal(&code, "  # measured on the build ", ht_json_string(engine, "build", ""),
                           "\n");
    (faiss ? add_faiss : add_hnswlib)(&code, facts);
    return (ht_snippet){facts.saved_file
                            ? "That index is saved. In Python, where `queries` is a float32 array"
                            : "In Python, where `vectors` and `queries` are float32 arrays",
                        code.data};
}
