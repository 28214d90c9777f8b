#include "report/snippet.h"

#include <stdlib.h>
#include <string.h>

/* Names come from a server, so each is written as a string literal. */
static void add_literal(ht_text *code, const char *before, const char *text, const char *after) {
    char *quoted = ht_json_quote(text);
    ht_text_add(code, "%s%s%s", before, quoted, after);
    free(quoted);
}

static void add_build_params(ht_text *code, const cJSON *best) {
    ht_text_add(code, "{\"M\": %.0f, \"efConstruction\": %.0f", ht_json_number(best, "M"),
                ht_json_number(best, "efConstruction"));
    const cJSON *others = ht_json_get(best, "other_params"), *other;
    cJSON_ArrayForEach(other, others) {
        if (!other->string || !cJSON_IsString(other))
            continue;
        add_literal(code, ", ", other->string, ": ");
        add_literal(code, "", other->valuestring, "");
    }
    ht_text_add(code, "}");
}

static void add_rebuild(ht_text *code, const cJSON *result) {
    const cJSON *source = ht_json_get(result, "source"), *best = ht_json_get(result, "recommended");
    const char *collection = ht_json_string(source, "collection", "COLLECTION");
    const char *field = ht_json_string(source, "field", "FIELD");
    const char *index_name = ht_json_string(ht_json_get(result, "current"), "index_name", field);
    /* Milvus Lite silently builds its defaults unless the parameters are nested. */
    bool nested = ht_text_starts_with(ht_json_string(source, "server_version", ""), "milvus_lite");

    ht_text_add(code, "index = client.prepare_index_params()\n");
    add_literal(code, "index.add_index(", field, ", ");
    add_literal(code, "index_type=", ht_json_string(best, "index_type", ""), ", ");
    add_literal(code, "metric_type=", ht_json_string(best, "metric_type", ""), ",\n");
    add_literal(code, "                index_name=", index_name, ", params=");
    ht_text_add(code, "%s", nested ? "{\"params\": " : "");
    add_build_params(code, best);
    ht_text_add(code, "%s)\n", nested ? "}" : "");
    if (ht_json_get(result, "current")) {
        add_literal(code, "client.release_collection(", collection, ")\n");
        add_literal(code, "client.drop_index(", collection, ", ");
        add_literal(code, "", index_name, ")\n");
    }
    add_literal(code, "client.create_index(", collection, ", index)\n");
    add_literal(code, "client.load_collection(", collection, ")\n");
}

static void add_search(ht_text *code, const cJSON *result, double ef) {
    const cJSON *source = ht_json_get(result, "source"),
                *workload = ht_json_get(result, "workload");
    const cJSON *partitions = ht_json_get(workload, "partitions");
    const char *filter = ht_json_string(workload, "filter", NULL);
    add_literal(code, "client.search(", ht_json_string(source, "collection", "COLLECTION"),
                ", queries, ");
    add_literal(code, "anns_field=", ht_json_string(source, "field", "FIELD"), ", ");
    ht_text_add(code, "limit=%.0f,\n", ht_json_number(workload, "k"));
    if (filter)
        add_literal(code, "              filter=", filter, ",\n");
    char *names = cJSON_IsArray(partitions) ? cJSON_PrintUnformatted(partitions) : NULL;
    if (names)
        ht_text_add(code, "              partition_names=%s,\n", names);
    free(names);
    ht_text_add(code, "              search_params={\"params\": {\"ef\": %.0f}})\n", ef);
}

/* What the lines for either library are made from. */
typedef struct {
    const char *metric, *saved_file; /* the latter is NULL if the index has yet to be built */
    double dim, k, threads, m, efc, ef;
} library_facts;

static void add_hnswlib(ht_text *code, library_facts facts) {
    const char *space = strcmp(facts.metric, "L2") == 0   ? "l2"
                        : strcmp(facts.metric, "IP") == 0 ? "ip"
                                                          : "cosine";
    ht_text_add(code, "index = hnswlib.Index(space=\"%s\", dim=%.0f)\n", space, facts.dim);
    ht_text_add(code, "index.set_num_threads(%.0f)\n", facts.threads);
    if (facts.saved_file)
        add_literal(code, "index.load_index(", facts.saved_file, ")\n");
    else
        ht_text_add(code,
                    "index.init_index(max_elements=len(vectors), M=%.0f, ef_construction=%.0f)\n"
                    "index.add_items(vectors)\n",
                    facts.m, facts.efc);
    ht_text_add(code, "index.set_ef(%.0f)\n", facts.ef);
    ht_text_add(code, "rows, distances = index.knn_query(queries, k=%.0f)\n", facts.k);
}

static void add_faiss(ht_text *code, library_facts facts) {
    bool cosine = strcmp(facts.metric, "COSINE") == 0;
    ht_text_add(code, "faiss.omp_set_num_threads(%.0f)\n", facts.threads);
    if (facts.saved_file) {
        add_literal(code, "index = faiss.read_index(", facts.saved_file, ")\n");
    } else {
        ht_text_add(code, "index = faiss.IndexHNSWFlat(%.0f, %.0f, faiss.METRIC_%s)\n", facts.dim,
                    facts.m, strcmp(facts.metric, "L2") == 0 ? "L2" : "INNER_PRODUCT");
        ht_text_add(code, "index.hnsw.efConstruction = %.0f\n", facts.efc);
        ht_text_add(code, "%sindex.add(vectors)\n",
                    cosine ? "faiss.normalize_L2(vectors)  # in place\n" : "");
    }
    ht_text_add(code, "index.hnsw.efSearch = %.0f\n", facts.ef);
    ht_text_add(code, "%sdistances, rows = index.search(queries, %.0f)\n",
                cosine ? "faiss.normalize_L2(queries)  # in place\n" : "", facts.k);
}

static ht_snippet snippet_of_library(const cJSON *result) {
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
    };
    bool faiss = strcmp(ht_json_string(engine, "name", ""), "faiss") == 0;
    ht_text code = {0};
    ht_text_add(&code, "import %s", faiss ? "faiss" : "hnswlib");
    add_literal(&code, "  # measured on the build ", ht_json_string(engine, "build", ""), "\n");
    (faiss ? add_faiss : add_hnswlib)(&code, facts);
    return (ht_snippet){facts.saved_file
                            ? "That index is saved. In Python, where `queries` is a float32 array"
                            : "In Python, where `vectors` and `queries` are float32 arrays",
                        code.data};
}

ht_snippet ht_snippet_of(const cJSON *result) {
    const char *action = ht_json_string(result, "action", "");
    ht_text code = {0};
    const cJSON *source = ht_json_get(result, "source");
    if (ht_json_get(source, "replay"))
        return (ht_snippet){0};
    if (ht_json_get(result, "engine"))
        return snippet_of_library(result);
    if (strcmp(action, "rebuild") == 0) {
        add_rebuild(&code, result);
        add_search(&code, result, ht_json_number(ht_json_get(result, "recommended"), "ef"));
    } else if (strcmp(action, "set-ef") == 0) {
        add_search(&code, result, ht_json_number(ht_json_get(result, "current"), "ef_for_target"));
    }
    return (ht_snippet){"With pymilvus, where `client` is your MilvusClient", code.data};
}
