#include "milvus_client/metrics_text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/json.h"
#include "common/memory.h"
#include "common/units.h"

enum { LEAST_INDEXED_ROWS = 1024 };

/* `at` is just inside the braces. Returns what follows them, or NULL if the line ends first. */
static const char *skip_labels(const char *at, const char *wanted, bool *found) {
    bool quoted = false;
    for (; *at && *at != '\n'; at++) {
        if (!quoted && *at == '}')
            return at + 1;
        if (!quoted && wanted && (at[-1] == '{' || at[-1] == ',') &&
            ht_text_starts_with(at, wanted))
            *found = true;
        if (quoted && *at == '\\' && at[1] && at[1] != '\n')
            at++;
        else if (*at == '"')
            quoted = !quoted;
    }
    return NULL;
}

/* The value on `line` if it is a sample of that series, or else 0. */
static double sample_value(const char *line, const char *name, const char *suffix,
                           const char *label) {
    if (!ht_text_starts_with(line, name) || !ht_text_starts_with(line + strlen(name), suffix))
        return 0;
    const char *at = line + strlen(name) + strlen(suffix);
    bool labelled = !label;
    if (*at == '{')
        at = skip_labels(at + 1, label, &labelled);
    if (!at || !labelled || *at != ' ')
        return 0;
    at += strspn(at, " ");
    double value = *at >= '0' && *at <= '9' ? strtod(at, NULL) : 0;
    return isfinite(value) ? value : 0;
}

ht_milvus_build_totals ht_milvus_parse_builds(const char *page) {
    static const struct {
        const char *name, *label;
    } histograms[] = {
        {"knowhere_build_latency", NULL},
        {"build_latency", "module=\"knowhere\""}, /* its name in newer releases */
        {"milvus_indexnode_knowhere_build_index_latency", NULL},
    };
    for (size_t i = 0; i < HT_COUNT(histograms); i++) {
        ht_milvus_build_totals totals = {0};
        for (const char *line = page; *line; line += strspn(line, "\n")) {
            totals.seconds += sample_value(line, histograms[i].name, "_sum", histograms[i].label);
            totals.count += sample_value(line, histograms[i].name, "_count", histograms[i].label);
            line += strcspn(line, "\n");
        }
        if (totals.count > 0)
            return totals;
    }
    return (ht_milvus_build_totals){0};
}

/* Milvus writes whole numbers as strings, and leaves out those that are 0. */
static int64_t integer_at(const cJSON *object, const char *key) {
    double number = ht_json_number(object, key);
    if (number >= 0 && number <= 0x1p53)
        return (int64_t)number;
    int64_t value = 0;
    ht_error ignored;
    const char *text = ht_json_string(object, key, "0");
    return ht_parse_integer(text, 0, INT64_MAX, &value, &ignored) == HT_OK ? value : 0;
}

static const cJSON *first_item(const cJSON *list) {
    return list && cJSON_IsArray(list) ? list->child : NULL;
}

/* The size in the entry of `list` for this index, and for this segment unless that is 0. */
static int64_t listed_size(const cJSON *list, int64_t index_id, int64_t segment_id) {
    int64_t bytes = 0;
    for (const cJSON *item = first_item(list); item; item = item->next)
        if (integer_at(item, "index_id") == index_id &&
            (!segment_id || integer_at(item, "segment_id") == segment_id))
            bytes = HT_MAX(bytes, integer_at(item, "index_size"));
    return bytes;
}

static bool is_live(const cJSON *segment) {
    return ht_json_says(segment, "state", "Flushed") && !ht_json_says(segment, "level", "L0");
}

bool ht_milvus_parse_index_bytes(const char *segments, const char *builds, int64_t index_id,
                                 double *bytes) {
    cJSON *list = cJSON_Parse(segments), *tasks = builds ? cJSON_Parse(builds) : NULL;
    double total = 0;
    bool complete = true;
    for (const cJSON *item = first_item(list); item; item = item->next) {
        if (!is_live(item))
            continue;
        int64_t id = integer_at(item, "segment_id");
        int64_t size = listed_size(ht_json_get(item, "index_fields"), index_id, 0);
        if (!size && id)
            size = listed_size(tasks, index_id, id);
        if (!size && integer_at(item, "num_of_rows") >= LEAST_INDEXED_ROWS)
            complete = false;
        total += (double)size;
    }
    cJSON_Delete(list);
    cJSON_Delete(tasks);
    if (!complete || total <= 0)
        return false;
    *bytes = total;
    return true;
}
