#include "history/trial_text.h"

#include <math.h>
#include <string.h>

#include "common/memory.h"

typedef struct {
    const char *key;
    size_t offset;
} field;

#define AT(member) offsetof(ht_trial, member)

static const field integers[] = {
    {"M", AT(params.m)}, {"efConstruction", AT(params.efc)}, {"ef", AT(point.ef)}};
static const field numbers[] = {
    {"recall", AT(point.recall)},
    {"recall_lower", AT(point.recall_lower)},
    {"hard_recall", AT(point.hard_recall)},
    {"hard_recall_lower", AT(point.hard_recall_lower)},
    {"qps", AT(point.qps)},
    {"p50_ms", AT(point.p50_ms)},
    {"p95_ms", AT(point.p95_ms)},
    {"p99_ms", AT(point.p99_ms)},
    {"ranking_qps", AT(point.ranking_qps)},
    {"build_s", AT(build.build_s)},
    {"index_bytes", AT(build.index_bytes)},
    {"finished_s", AT(finished_s)},
};
static const field words[] = {{"broken", AT(broken)},
                              {"build_s_source", AT(build.build_s_source)},
                              {"index_bytes_source", AT(build.index_bytes_source)}};

/* A trial's words are static strings. */
static const char *static_word(const char *word) {
    static const char *const known[] = {
        "min-recall",     "min-hard-recall", "min-qps", "max-p95",      "max-p99",
        "max-build-time", "max-index-size",  "metrics", "clock",        "server",
        "formula",        "measured",        "replay",  "server-limit", "scaled-clock"};
    for (size_t i = 0; word && i < HT_COUNT(known); i++)
        if (strcmp(word, known[i]) == 0)
            return known[i];
    return word ? "unknown" : NULL;
}

char *ht_trial_to_text(const ht_trial *trial) {
    const char *base = (const char *)trial;
    cJSON *object = ht_allocated(cJSON_CreateObject());
    ht_json_add_string(object, "state", ht_trial_state_name(trial->state));
    for (const field *at = integers; at < integers + HT_COUNT(integers); at++)
        cJSON_AddNumberToObject(object, at->key, *(const int *)(base + at->offset));
    for (const field *at = numbers; at < numbers + HT_COUNT(numbers); at++) /* NAN becomes null */
        cJSON_AddNumberToObject(object, at->key, *(const double *)(base + at->offset));
    for (const field *at = words; at < words + HT_COUNT(words); at++)
        ht_json_add_string(object, at->key, *(const char *const *)(base + at->offset));
    char *text = ht_allocated(cJSON_PrintUnformatted(object));
    cJSON_Delete(object);
    return text;
}

bool ht_trial_from_json(const cJSON *object, ht_trial *out) {
    char *base = (char *)out;
    bool valid = false;
    *out = (ht_trial){0};
    for (ht_trial_state state = HT_TRIAL_FEASIBLE; !valid && state <= HT_TRIAL_PRUNED; state++) {
        out->state = state;
        valid =
            strcmp(ht_json_string(object, "state", "feasible"), ht_trial_state_name(state)) == 0;
    }
    for (const field *at = integers; valid && at < integers + HT_COUNT(integers); at++) {
        double value = ht_json_get(object, at->key) ? ht_json_number(object, at->key) : 0;
        valid = value >= 0 && value <= HT_MAX_EF;
        *(int *)(base + at->offset) = valid ? (int)value : 0;
    }
    for (const field *at = numbers; at < numbers + HT_COUNT(numbers); at++)
        *(double *)(base + at->offset) = ht_json_number(object, at->key);
    for (const field *at = words; at < words + HT_COUNT(words); at++)
        *(const char **)(base + at->offset) = static_word(ht_json_string(object, at->key, NULL));
    return valid && out->params.m > 0 && out->params.efc > 0;
}

bool ht_trial_from_text(const char *text, ht_trial *out) {
    cJSON *object = cJSON_Parse(text);
    bool valid = ht_trial_from_json(object, out) && ht_json_get(object, "state");
    cJSON_Delete(object);
    return valid;
}
