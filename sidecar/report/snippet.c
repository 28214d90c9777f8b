#include "report/snippet.h"

#include <stdlib.h>
#include <string.h>

#include "report/figure.h"

void ht_snippet_add_literal(ht_text *code, const char *before, const char *text,
                            const char *after) {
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
        ht_snippet_add_literal(code, ", ", other->string, ": ");
        ht_snippet_add_literal(code, "", other->valuestring, "");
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
    ht_snippet_add_literal(code, "index.add_index(", field, ", ");
    ht_snippet_add_literal(code, "index_type=", ht_json_string(best, "index_type", ""), ", ");
    ht_snippet_add_literal(code, "metric_type=", ht_json_string(best, "metric_type", ""), ",\n");
    ht_snippet_add_literal(code, "                index_name=", index_name, ", params=");
    ht_text_add(code, "%s", nested ? "{\"params\": " : "");
    add_build_params(code, best);
    ht_text_add(code, "%s)\n", nested ? "}" : "");
    if (ht_json_get(result, "current")) {
        ht_rebuild_add_warning(code, result);
        ht_snippet_add_literal(code, "client.release_collection(", collection, ")\n");
        ht_snippet_add_literal(code, "client.drop_index(", collection, ", ");
        ht_snippet_add_literal(code, "", index_name, ")\n");
    }
    ht_snippet_add_literal(code, "client.create_index(", collection, ", index)\n");
    ht_rebuild_add_load(code, result);
}

static void add_search(ht_text *code, const cJSON *result, const cJSON *point) {
    const cJSON *source = ht_json_get(result, "source"),
                *workload = ht_json_get(result, "workload");
    const cJSON *partitions = ht_json_get(workload, "partitions");
    const char *collection = ht_json_string(source, "collection", "COLLECTION");
    const char *filter = ht_json_string(workload, "filter", NULL);
    ht_snippet_add_literal(code, "client.search(", ht_json_string(source, "alias", collection),
                           ", queries, ");
    ht_snippet_add_literal(code, "anns_field=", ht_json_string(source, "field", "FIELD"), ", ");
    ht_text_add(code, "limit=%.0f,\n", ht_json_number(workload, "k"));
    if (filter)
        ht_snippet_add_literal(code, "              filter=", filter, ",\n");
    char *names = cJSON_IsArray(partitions) ? cJSON_PrintUnformatted(partitions) : NULL;
    if (names)
        ht_text_add(code, "              partition_names=%s,\n", names);
    free(names);
    char *params = ht_search_params_print(ht_figure_search(point));
    ht_text_add(code, "              search_params={\"params\": %s})\n", params);
    free(params);
}

ht_snippet ht_snippet_of(const cJSON *result) {
    const char *action = ht_json_string(result, "action", "");
    ht_text code = {0};
    const cJSON *source = ht_json_get(result, "source");
    if (ht_json_get(source, "replay"))
        return (ht_snippet){0};
    if (ht_json_get(result, "engine"))
        return ht_snippet_of_library(result);
    const char *database = ht_json_string(source, "database", "default");
    /* Not use_database, which fails on Milvus 2.3. */
    if (*action && strcmp(action, "keep") != 0 && strcmp(database, "default") != 0)
        ht_snippet_add_literal(&code, "# `client` must have been made with db_name=", database,
                               "\n");
    if (strcmp(action, "rebuild") == 0) {
        add_rebuild(&code, result);
        add_search(&code, result, ht_json_get(result, "recommended"));
        ht_rebuild_add_undo(&code, result);
    } else if (strcmp(action, "set-ef") == 0) {
        add_search(&code, result, ht_figure_advised(result));
    }
    return (ht_snippet){"With pymilvus, where `client` is your MilvusClient", code.data};
}
