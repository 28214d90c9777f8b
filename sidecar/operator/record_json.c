#include "operator/record_json.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"

static const char *const type_names[HT_CONDITIONS] = {"Ready", "Progressing", "TargetMet", "Stale",
                                                      "Provisional"};
static const char *const verdict_names[] = {"Unknown", "True", "False"};
/* Every other key belongs to the result. */
static const char *const own_keys[] = {"state",      "request",   "request_hash", "published",
                                       "conditions", "truncated", "signals"};

static void add_unless_zero(cJSON *object, const char *key, double value) {
    if (value != 0)
        ht_json_add_number(object, key, value, 0);
}

static void add_request(cJSON *root, const ht_record *record) {
    cJSON *request = ht_allocated(cJSON_AddObjectToObject(root, "request"));
    ht_json_add_string(request, "hash", record->hash.text);
    ht_json_add_string(request, "origin", ht_origin_name(record->origin));
    add_unless_zero(request, "asked_unix_s", record->asked_s);
    add_unless_zero(request, "failures", record->failures);
    add_unless_zero(request, "retry_unix_s", record->retry_s);
    add_unless_zero(request, "audit_failures", record->watched.failures);
    add_unless_zero(request, "audit_retry_unix_s", record->watched.retry_s);
}

static void add_values(cJSON *root, const ht_values *values) {
    cJSON *published = ht_allocated(cJSON_AddObjectToObject(root, "published"));
    add_unless_zero(published, "ef", values->ef);
    add_unless_zero(published, "recommended_M", values->recommended_m);
    add_unless_zero(published, "recommended_efConstruction", values->recommended_efc);
    add_unless_zero(published, "recommended_ef", values->recommended_ef);
    ht_json_add_number(published, "recall", values->recall, 6);
    ht_json_add_number(published, "recall_target", values->recall_target, 9);
    ht_json_add_number(published, "prediction_error", values->prediction_error, 6);
    if (values->outdated)
        cJSON_AddTrueToObject(published, "outdated");
}

static void add_signals(cJSON *root, const ht_watched *watched) {
    if (watched->audited_s == 0)
        return;
    cJSON *signals = ht_signals_to_json(&watched->signals);
    ht_json_add_number(signals, "audited_unix_s", watched->audited_s, 0);
    cJSON_AddItemToObject(root, "signals", signals);
}

static void add_conditions(cJSON *root, const ht_record *record) {
    cJSON *conditions = ht_allocated(cJSON_AddArrayToObject(root, "conditions"));
    for (size_t i = 0; i < HT_CONDITIONS; i++) {
        const ht_condition *condition = &record->conditions[i];
        if (!condition->message)
            continue;
        cJSON *object = ht_allocated(cJSON_CreateObject());
        cJSON_AddItemToArray(conditions, object);
        ht_json_add_string(object, "type", type_names[i]);
        ht_json_add_string(object, "status", verdict_names[condition->status]);
        ht_json_add_string(object, "reason", condition->reason);
        ht_json_add_string(object, "message", condition->message);
        ht_json_add_string(object, "lastTransitionTime", condition->since.text);
    }
}

char *ht_record_print(const ht_record *record, bool truncated) {
    cJSON *root = record->result && !truncated ? cJSON_Parse(record->result) : NULL;
    bool left_out = !root && *record->answered.text;
    if (!root)
        root = ht_allocated(cJSON_CreateObject());
    ht_json_add_string(root, "state", ht_state_name(record->state));
    ht_json_add_string(root, "request_hash", record->answered.text);
    add_request(root, record);
    add_values(root, &record->values);
    add_signals(root, &record->watched);
    add_conditions(root, record);
    if (left_out)
        cJSON_AddTrueToObject(root, "truncated");
    char *text = ht_allocated(cJSON_PrintUnformatted(root));
    cJSON_Delete(root);
    return text;
}

/* Anyone may have edited the ConfigMap, so a number out of range counts as absent. */
static double bounded(const cJSON *object, const char *key, double most) {
    double value = ht_json_number(object, key);
    return value >= 0 && value <= most ? value : 0;
}

static size_t position_among(const char *const *names, size_t count, const char *name) {
    size_t at = 0;
    while (at < count && strcmp(names[at], name) != 0)
        at++;
    return at;
}

static void read_condition(ht_record *record, const cJSON *object) {
    size_t type = position_among(type_names, HT_CONDITIONS, ht_json_string(object, "type", ""));
    size_t status = position_among(verdict_names, HT_COUNT(verdict_names),
                                   ht_json_string(object, "status", ""));
    if (type == HT_CONDITIONS || status == HT_COUNT(verdict_names))
        return;
    ht_record_set_condition(record, (ht_condition_type)type, (ht_condition_status)status,
                            ht_json_string(object, "reason", ""),
                            ht_json_string(object, "message", ""), 0);
    ht_timestamp *since = &record->conditions[type].since;
    ht_text_copy(since->text, sizeof since->text, ht_json_string(object, "lastTransitionTime", ""));
}

static void read_request(ht_record *record, const cJSON *request) {
    ht_text_copy(record->hash.text, sizeof record->hash.text, ht_json_string(request, "hash", ""));
    record->origin = HT_FROM_ANNOTATION;
    while (record->origin != HT_FROM_PROPERTY &&
           strcmp(ht_origin_name(record->origin), ht_json_string(request, "origin", "")) != 0)
        record->origin++;
    record->asked_s = bounded(request, "asked_unix_s", 1e11);
    record->failures = (int)bounded(request, "failures", 1e9);
    record->retry_s = bounded(request, "retry_unix_s", 1e11);
    record->watched.failures = (int)bounded(request, "audit_failures", 1e9);
    record->watched.retry_s = bounded(request, "audit_retry_unix_s", 1e11);
}

static void read_record(ht_record *record, cJSON *root) {
    for (ht_state state = HT_PENDING; state < HT_STATES; state++)
        if (strcmp(ht_state_name(state), ht_json_string(root, "state", "")) == 0)
            record->state = state;
    read_request(record, ht_json_get(root, "request"));
    ht_text_copy(record->answered.text, sizeof record->answered.text,
                 ht_json_string(root, "request_hash", ""));
    const cJSON *published = ht_json_get(root, "published"), *condition;
    record->values = (ht_values){(int)bounded(published, "ef", HT_MAX_EF),
                                 (int)bounded(published, "recommended_M", HT_MAX_EF),
                                 (int)bounded(published, "recommended_efConstruction", HT_MAX_EF),
                                 (int)bounded(published, "recommended_ef", HT_MAX_EF),
                                 ht_json_number(published, "recall"),
                                 ht_json_number(published, "recall_target"),
                                 ht_json_number(published, "prediction_error"),
                                 ht_json_is_true(published, "outdated")};
    const cJSON *signals = ht_json_get(root, "signals");
    record->watched.signals = ht_signals_from_json(signals);
    record->watched.audited_s = bounded(signals, "audited_unix_s", 1e11);
    const cJSON *conditions = ht_json_get(root, "conditions");
    cJSON_ArrayForEach(condition, conditions) {
        read_condition(record, condition);
    }
    for (size_t i = 0; i < HT_COUNT(own_keys); i++)
        cJSON_DeleteItemFromObjectCaseSensitive(root, own_keys[i]);
    if (root->child)
        record->result = ht_allocated(cJSON_PrintUnformatted(root));
    record->changed = false;
}

void ht_records_read(ht_records *records, const cJSON *data) {
    for (const cJSON *at = cJSON_IsObject(data) ? data->child : NULL; at; at = at->next) {
        const char *suffix = strrchr(at->string, '.');
        if (!suffix || strcmp(suffix, ".json") != 0 || !cJSON_IsString(at))
            continue;
        cJSON *root = cJSON_Parse(at->valuestring);
        char *name = ht_format("%.*s", (int)(suffix - at->string), at->string);
        if (root && ht_json_string(ht_json_get(root, "request"), "hash", NULL) &&
            ht_json_get(root, "published") && !ht_records_find(records, name))
            read_record(ht_records_obtain(records, name), root);
        free(name);
        cJSON_Delete(root);
    }
}
