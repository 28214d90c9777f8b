/* What surrounds a rebuild: its outage, the load that restores service, and the way back. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "milvus_client/nodes.h"
#include "report/figure.h"
#include "report/snippet.h"

typedef struct {
    const char *collection, *field, *index_name;
    const cJSON *current, *described, *load; /* any may be NULL */
    bool lite;
} subject;

static subject subject_of(const cJSON *result) {
    const cJSON *source = ht_json_get(result, "source"), *current = ht_json_get(result, "current");
    const char *field = ht_json_string(source, "field", "FIELD");
    return (subject){
        .collection = ht_json_string(source, "collection", "COLLECTION"),
        .field = field,
        .index_name = ht_json_string(current, "index_name", field),
        .current = current,
        .described = ht_json_get(current, "described"),
        .load = ht_json_get(current, "load"),
        .lite = ht_text_starts_with(ht_json_string(source, "server_version", ""), "milvus_lite")};
}

char *ht_rebuild_outage(const cJSON *result) {
    double build_s = ht_json_number(ht_json_get(result, "recommended"), "build_s");
    if (!(build_s >= 0) || isinf(build_s))
        return ht_strdup("for the build and the load, whose times are not known");
    bool partial = ht_figure_has_notice(result, "some-partitions") ||
                   ht_figure_has_notice(result, "partly-loaded");
    return ht_format("%s %s for the build, and then the load", partial ? "more than" : "about",
                     ht_show_duration(build_s).text);
}

void ht_rebuild_add_warning(ht_text *code, const cJSON *result) {
    subject of = subject_of(result);
    char *outage = ht_rebuild_outage(result);
    ht_text_add(code, "# Searches fail from here on: %s.\n", outage);
    free(outage);
    if (!of.lite && !ht_json_get(of.load, "replicas"))
        ht_text_add(code, "# Today's replicas are not known. To keep several, or a resource group, "
                          "first add\n# replica_number and resource_groups to load_collection.\n");
    if (!of.lite && !ht_json_get(of.load, "all_fields"))
        ht_text_add(code, "# Today's load_fields are not known. If you set them, first add them to "
                          "load_collection.\n");
    if (ht_figure_has_notice(result, "partly-loaded"))
        ht_text_add(code, "# load_collection also loads the partitions that are released today.\n");
    if (!of.described)
        ht_text_add(code, "# This result lacks today's index parameters. For mmap and a way back, "
                          "save describe_index().\n");
}

/* DescribeIndex lists these among the build parameters, but AUTOINDEX would refuse them there. */
static bool is_property(const char *key) {
    return strcmp(key, "mmap.enabled") == 0 || strcmp(key, "indexoffsetcache.enabled") == 0 ||
           strcmp(key, "warmup") == 0;
}

static bool is_build_param(const char *key) {
    return !is_property(key) && strcmp(key, "index_type") != 0 && strcmp(key, "metric_type") != 0;
}

static bool is_integer(const char *text) {
    return *text && !text[strspn(text, "0123456789")] && (*text != '0' || !text[1]);
}

/* A dict of the chosen parameters, which the caller frees. Milvus Lite needs numbers as such. */
static char *dict_of(const cJSON *described, bool (*is_chosen)(const char *key)) {
    ht_text dict = {0};
    ht_text_add(&dict, "{");
    const cJSON *item;
    cJSON_ArrayForEach(item, described) {
        if (!item->string || !cJSON_IsString(item) || !is_chosen(item->string))
            continue;
        ht_snippet_add_literal(&dict, dict.length > 1 ? ", " : "", item->string, ": ");
        if (is_integer(item->valuestring))
            ht_text_add(&dict, "%s", item->valuestring);
        else
            ht_snippet_add_literal(&dict, "", item->valuestring, "");
    }
    ht_text_add(&dict, "}");
    return ht_text_take(&dict);
}

static void add_list(ht_text *code, const char *keyword, const cJSON *names, bool first_only) {
    const char *separator = "";
    const cJSON *name;
    ht_text_add(code, ", %s=[", keyword);
    cJSON_ArrayForEach(name, names) {
        if (!cJSON_IsString(name) || (first_only && *separator))
            continue;
        ht_snippet_add_literal(code, separator, name->valuestring, "");
        separator = ", ";
    }
    ht_text_add(code, "]");
}

/* Milvus takes one group for all replicas, or one for each. */
static void add_groups(ht_text *code, const cJSON *groups) {
    const char *first = cJSON_GetStringValue(cJSON_GetArrayItem(groups, 0));
    bool alike = true;
    const cJSON *group;
    cJSON_ArrayForEach(group, groups) {
        alike &= first && cJSON_IsString(group) && strcmp(group->valuestring, first) == 0;
    }
    if (first && !(alike && strcmp(first, HT_MILVUS_DEFAULT_GROUP) == 0))
        add_list(code, "resource_groups", groups, alike);
}

static void add_load(ht_text *code, const subject *of, const char *indent) {
    char *properties = dict_of(of->described, is_property);
    if (strcmp(properties, "{}") != 0) {
        ht_text_add(code, "%s", indent);
        ht_snippet_add_literal(code, "client.alter_index_properties(", of->collection, ", ");
        ht_snippet_add_literal(code, "", of->index_name, ", ");
        ht_text_add(code, "%s)\n", properties);
    }
    free(properties);
    ht_text_add(code, "%s", indent);
    ht_snippet_add_literal(code, "client.load_collection(", of->collection, "");
    if (ht_json_number(of->load, "replicas") >= 1)
        ht_text_add(code, ", replica_number=%.0f", ht_json_number(of->load, "replicas"));
    add_groups(code, ht_json_get(of->load, "resource_groups"));
    if (ht_json_get(of->load, "load_fields"))
        add_list(code, "load_fields", ht_json_get(of->load, "load_fields"), false);
    if (ht_json_is_true(of->load, "skip_load_dynamic_field"))
        ht_text_add(code, ", skip_load_dynamic_field=True");
    ht_text_add(code, ")\n");
}

void ht_rebuild_add_load(ht_text *code, const cJSON *result) {
    subject of = subject_of(result);
    add_load(code, &of, "");
}

void ht_rebuild_add_undo(ht_text *code, const cJSON *result) {
    subject of = subject_of(result);
    if (!of.described)
        return;
    ht_text_add(code, "\n# undo_rebuild() brings back today's index, after another outage.\n"
                      "def undo_rebuild():\n"
                      "    old = client.prepare_index_params()\n");
    ht_snippet_add_literal(code, "    old.add_index(", of.field, ", ");
    ht_snippet_add_literal(
        code, "index_type=", ht_json_string(of.described, "index_type", "AUTOINDEX"), ", ");
    ht_snippet_add_literal(code, "metric_type=", ht_json_string(of.described, "metric_type", ""),
                           ",\n");
    ht_snippet_add_literal(code, "                  index_name=", of.index_name, ", params=");
    char *params = dict_of(of.described, is_build_param);
    ht_text_add(code, "%s%s%s)\n", of.lite ? "{\"params\": " : "", params, of.lite ? "}" : "");
    free(params);
    ht_snippet_add_literal(code, "    client.release_collection(", of.collection, ")\n");
    /* A rebuild that failed may have left no index. */
    ht_snippet_add_literal(code, "    for name in client.list_indexes(", of.collection, ", ");
    ht_snippet_add_literal(code, "field_name=", of.field, "):\n");
    ht_snippet_add_literal(code, "        client.drop_index(", of.collection, ", name)\n");
    ht_snippet_add_literal(code, "    client.create_index(", of.collection, ", old)\n");
    add_load(code, &of, "    ");
}
