#include "index/spec.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/memory.h"

static const ht_graph_params lite_defaults = {16, 200};

static ht_index_spec of_type(const char *type, ht_metric metric) {
    ht_index_spec index = {.kind = ht_index_kind_named(type), .metric = metric};
    ht_text_copy(index.type, sizeof index.type, type);
    return index;
}

ht_index_spec ht_index_hnsw(ht_metric metric, ht_graph_params graph) {
    ht_index_spec index = of_type("HNSW", metric);
    index.graph = graph;
    return index;
}

void ht_index_set(ht_index_spec *index, const char *key, const char *value) {
    static const char *const own[] = {"index_type", "metric_type", "M", "efConstruction", "dim"};
    for (size_t i = 0; i < HT_COUNT(own); i++)
        if (strcmp(key, own[i]) == 0)
            return;
    size_t at = 0;
    while (at < index->other_count && strcmp(index->others[at].key, key) != 0)
        at++;
    if (at == HT_INDEX_OTHER_PARAMS)
        return;
    ht_text_copy(index->others[at].key, sizeof index->others[at].key, key);
    ht_text_copy(index->others[at].value, sizeof index->others[at].value, value);
    index->other_count += at == index->other_count;
}

ht_index_spec ht_index_explicit(const ht_index_spec *index) {
    ht_index_spec named = *index;
    named.assumed = false;
    if (index->kind->automatic && index->kind->has_graph) {
        named.kind = ht_index_kind_named(index->kind->code == HT_CODE_RAW ? "HNSW" : "HNSW_SQ");
        ht_text_copy(named.type, sizeof named.type, named.kind->name);
    }
    return named;
}

static int reported(const ht_milvus_pairs *params, const char *key, int fallback, bool *assumed) {
    const char *text = ht_milvus_pairs_get(params, key);
    int64_t value;
    ht_error ignored;
    bool known = text && ht_parse_integer(text, 1, INT32_MAX, &value, &ignored) == HT_OK;
    *assumed |= !known;
    return known ? (int)value : fallback;
}

ht_index_spec ht_index_from_params(const ht_milvus_pairs *params, ht_metric metric, bool lite) {
    const char *type = ht_milvus_pairs_get(params, "index_type");
    ht_index_spec index = of_type(type ? type : "AUTOINDEX", metric);
    if (index.kind->has_graph) {
        ht_graph_params usual = lite ? lite_defaults : index.kind->defaults;
        index.graph.m = reported(params, "M", usual.m, &index.assumed);
        index.graph.efc = reported(params, "efConstruction", usual.efc, &index.assumed);
    }
    for (size_t i = 0; i < params->keys.count; i++)
        ht_index_set(&index, params->keys.items[i], params->values.items[i]);
    return index;
}

static bool shapes_the_codes(const char *key) {
    return strcmp(key, "sq_type") == 0 || strcmp(key, "nlist") == 0 ||
           ht_text_starts_with(key, "refine");
}

static void set_number(ht_milvus_pairs *pairs, const char *key, int value) {
    char text[16];
    snprintf(text, sizeof text, "%d", value);
    ht_milvus_pairs_set(pairs, key, text);
}

ht_milvus_pairs ht_index_to_params(const ht_index_spec *index) {
    ht_milvus_pairs params = {0};
    ht_milvus_pairs_set(&params, "index_type", index->type);
    ht_milvus_pairs_set(&params, "metric_type", ht_metric_name(index->metric));
    /* Milvus refuses build parameters beside AUTOINDEX. */
    for (size_t i = 0; i < index->other_count; i++)
        if (!index->kind->automatic || !shapes_the_codes(index->others[i].key))
            ht_milvus_pairs_set(&params, index->others[i].key, index->others[i].value);
    if (index->kind->has_graph && !index->kind->automatic) {
        set_number(&params, "M", index->graph.m);
        set_number(&params, "efConstruction", index->graph.efc);
    }
    return params;
}

int ht_index_parameter(const cJSON *object, const char *key) {
    double value = ht_json_number(object, key);
    return value >= 1 && value <= HT_MILVUS_MAX_EF ? (int)value : 0;
}

ht_graph_params ht_graph_from_json(const cJSON *object) {
    return (ht_graph_params){ht_index_parameter(object, "M"),
                             ht_index_parameter(object, "efConstruction")};
}

void ht_graph_add_json(cJSON *object, ht_graph_params graph) {
    ht_json_add_number(object, "M", graph.m, 0);
    ht_json_add_number(object, "efConstruction", graph.efc, 0);
}

ht_shown ht_graph_show(ht_graph_params graph) {
    ht_shown shown;
    snprintf(shown.text, sizeof shown.text, "M=%d efConstruction=%d", graph.m, graph.efc);
    return shown;
}

ht_index_spec ht_index_from_json(const cJSON *object) {
    const char *type = ht_json_string(object, "index_type", NULL);
    ht_index_spec index = type ? of_type(type, HT_L2) : (ht_index_spec){0};
    ht_metric_parse(ht_json_string(object, "metric_type", ""), &index.metric);
    index.graph = ht_graph_from_json(object);
    index.assumed = ht_json_says(object, "params_source", "assumed");
    const cJSON *others = ht_json_get(object, "other_params"), *other;
    index.codes_untold = !others && !ht_json_get(object, "search_params");
    cJSON_ArrayForEach(other, others) {
        if (other->string && cJSON_IsString(other))
            ht_index_set(&index, other->string, other->valuestring);
    }
    return index;
}

void ht_index_add_json(cJSON *object, const ht_index_spec *index, bool with_others) {
    ht_json_add_string(object, "index_type", index->type);
    ht_json_add_string(object, "metric_type", ht_metric_name(index->metric));
    if (ht_index_has_graph(index))
        ht_graph_add_json(object, index->graph);
    ht_json_add_string(object, "params_source", index->assumed ? "assumed" : NULL);
    if (!with_others || index->other_count == 0)
        return;
    cJSON *others = ht_allocated(cJSON_AddObjectToObject(object, "other_params"));
    for (size_t i = 0; i < index->other_count; i++)
        ht_json_add_string(others, index->others[i].key, index->others[i].value);
}

bool ht_index_has_graph(const ht_index_spec *index) {
    return index->kind && index->kind->has_graph;
}

void ht_index_add_params(cJSON *object, const ht_index_spec *index) {
    cJSON *params = ht_allocated(cJSON_AddObjectToObject(object, "index_params"));
    if (index->kind->has_graph && !index->kind->automatic)
        ht_graph_add_json(params, index->graph);
    for (size_t i = 0; i < index->other_count; i++) {
        const char *key = index->others[i].key, *text = index->others[i].value;
        if (index->kind->automatic && shapes_the_codes(key))
            continue;
        cJSON *value = cJSON_ParseWithOpts(text, NULL, true);
        if (cJSON_IsNumber(value) || cJSON_IsBool(value)) {
            cJSON_AddItemToObject(params, key, value);
        } else {
            cJSON_Delete(value);
            ht_json_add_string(params, key, text);
        }
    }
}

const char *ht_index_refine_type(const ht_index_spec *index) {
    bool asked = strcasecmp(ht_index_other(index, "refine", "false"), "true") == 0;
    return asked ? ht_index_other(index, "refine_type", NULL) : NULL;
}

ht_shown ht_index_show_kind(const ht_index_spec *index) {
    ht_vector_code code = index->kind ? index->kind->code : HT_CODE_RAW;
    const char *store = ht_index_refine_type(index), *bits = ht_index_other(index, "nbits", "8");
    const char *scalar = ht_index_other(index, "sq_type", code == HT_CODE_SCALAR ? "SQ8" : NULL);
    ht_text text = {0};
    ht_text_add(&text, "%s", index->type);
    if (scalar)
        ht_text_add(&text, " %s", scalar);
    else if (code != HT_CODE_RAW)
        ht_text_add(&text, " %sx%s",
                    ht_index_other(index, "m", code == HT_CODE_PRODUCT ? "32" : "2"), bits);
    if (store)
        ht_text_add(&text, "+%s", store);
    ht_shown shown;
    ht_text_copy(shown.text, sizeof shown.text, text.data);
    ht_text_free(&text);
    return shown;
}

bool ht_index_same_kind(const ht_index_spec *a, const ht_index_spec *b) {
    if (!a->kind || strcmp(a->type, b->type) != 0)
        return false;
    return a->kind->automatic || a->codes_untold || b->codes_untold ||
           strcasecmp(ht_index_show_kind(a).text, ht_index_show_kind(b).text) == 0;
}

bool ht_index_equal(const ht_index_spec *a, const ht_index_spec *b) {
    return ht_index_same_kind(a, b) && a->metric == b->metric && ht_graph_equal(a->graph, b->graph);
}

const char *ht_index_other(const ht_index_spec *index, const char *key, const char *fallback) {
    for (size_t i = 0; i < index->other_count; i++)
        if (strcmp(index->others[i].key, key) == 0)
            return index->others[i].value;
    return fallback;
}

static double number(const ht_index_spec *index, const char *key, const char *fallback) {
    return strtod(ht_index_other(index, key, fallback), NULL);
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

double ht_index_vector_bytes(const ht_index_spec *index, ht_vector_type type, size_t dim) {
    double code_bytes = number(index, "nbits", "8") / 8, bytes;
    switch (index->kind->code) {
    case HT_CODE_SCALAR:
        bytes = (double)dim * component_bytes(ht_index_other(index, "sq_type", "SQ8"));
        break;
    case HT_CODE_PRODUCT:
        bytes = number(index, "m", "32") * code_bytes;
        break;
    case HT_CODE_PRODUCT_RESIDUAL:
        bytes = number(index, "m", "2") * number(index, "nrq", "2") * code_bytes;
        break;
    default:
        return (double)ht_vector_bytes(type, dim);
    }
    if (ht_index_refine_type(index))
        bytes += (double)dim * component_bytes(ht_index_refine_type(index));
    return bytes;
}

/* A row has 2M links on the base layer, and M on each of 1 / (M - 1) upper layers on average.
 * Milvus builds with hnswlib up to 2.4, and then with Faiss. */
double ht_index_row_bytes(const ht_index_spec *index, ht_vector_type type, size_t dim,
                          int release) {
    double links = HT_MAX(index->graph.m, 2);
    double graph = release < 205 ? 8 * links + 8 + (4 * links + 4) / (links - 1)
                                 : 8 * links + 12 + 4 * links / (links - 1);
    return ht_index_vector_bytes(index, type, dim) + graph + (index->metric == HT_COSINE ? 4 : 0);
}
