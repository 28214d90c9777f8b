#include "operator/status/configmap.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"

static const char *const type_names[HT_CONDITIONS] = {"Ready", "Progressing", "TargetMet", "Stale",
                                                      "Provisional"};
static const char *const status_names[] = {"Unknown", "True", "False"};
/* Every other member of P.json belongs to the result. */
static const char *const own_members[] = {"state",      "request",   "request_hash", "published",
                                          "conditions", "truncated", "signals"};

/* The published keys. Those from KEY_PARAMS on are values. From KEY_EF on, each is an int of
 * ht_values, which P.json repeats as a `member` of `published`. HT_MAX_PUBLISHED_NAME leaves room
 * for the longest suffix. */
enum { KEY_STATE, KEY_JSON, KEY_PARAMS, KEY_INDEX, KEY_EF };
static const struct {
    const char *suffix, *member;
    size_t offset;
} keys[] = {
    [KEY_STATE] = {.suffix = "state"},
    [KEY_JSON] = {.suffix = "json"},
    [KEY_PARAMS] = {.suffix = "params"},
    [KEY_INDEX] = {.suffix = "recommended.index"},
    [KEY_EF] = {"ef", "ef", offsetof(ht_values, ef)},
    {"recommended.M", "recommended_M", offsetof(ht_values, recommended.m)},
    {"recommended.efConstruction", "recommended_efConstruction",
     offsetof(ht_values, recommended.efc)},
    {"recommended.ef", "recommended_ef", offsetof(ht_values, recommended_ef)},
};

static int number_of(const ht_values *values, size_t key) {
    return *(const int *)((const char *)values + keys[key].offset);
}

static void add_unless_zero(cJSON *object, const char *key, double value) {
    if (value != 0)
        ht_json_add_number(object, key, value, 0);
}

/* The phase is a member of `request`, which release 0.1.0 rewrites. That release would copy an
 * unknown top-level member unchanged, leaving a wrong phase after a rollback and an upgrade. */
static void add_request(cJSON *root, const ht_record *record) {
    cJSON *request = ht_allocated(cJSON_AddObjectToObject(root, "request"));
    ht_json_add_string(request, "hash", record->hash.text);
    ht_json_add_string(request, "origin", ht_origin_name(record->origin));
    ht_json_add_string(request, "phase", ht_phases[record->phase].name);
    add_unless_zero(request, "asked_unix_s", record->asked_s);
    add_unless_zero(request, "failures", record->backoff.failures);
    add_unless_zero(request, "retry_unix_s", record->backoff.retry_s);
    add_unless_zero(request, "audit_failures", record->drift.backoff.failures);
    add_unless_zero(request, "audit_retry_unix_s", record->drift.backoff.retry_s);
}

static void add_values(cJSON *root, const ht_values *values) {
    cJSON *published = ht_allocated(cJSON_AddObjectToObject(root, "published"));
    for (size_t i = KEY_EF; i < HT_COUNT(keys); i++)
        add_unless_zero(published, keys[i].member, number_of(values, i));
    ht_search_params_add_json(published, "params", ht_values_params(values));
    ht_json_add_string(published, "recommended_index", values->recommended_index);
    ht_json_add_number(published, "recall", values->recall, 6);
    ht_json_add_number(published, "recall_target", values->recall_target, 9);
    ht_json_add_number(published, "prediction_error", values->prediction_error, 6);
    if (values->outdated)
        cJSON_AddTrueToObject(published, "outdated");
}

static void add_signals(cJSON *root, const ht_drift_state *drift) {
    if (drift->audited_s == 0)
        return;
    cJSON *signals = ht_signals_to_json(&drift->signals);
    ht_json_add_number(signals, "audited_unix_s", drift->audited_s, 0);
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
        ht_json_add_string(object, "status", status_names[condition->status]);
        ht_json_add_string(object, "reason", condition->reason);
        ht_json_add_string(object, "message", condition->message);
        ht_json_add_string(object, "lastTransitionTime", condition->since.text);
    }
}

static char *print_json(const ht_record *record, bool with_result) {
    cJSON *root = with_result ? cJSON_Parse(record->result) : NULL;
    bool truncated = !root && *record->answered.text;
    if (!root)
        root = ht_allocated(cJSON_CreateObject());
    ht_json_add_string(root, "state", ht_state_name(ht_record_state(record)));
    ht_json_add_string(root, "request_hash", record->answered.text);
    add_request(root, record);
    add_values(root, &record->values);
    add_signals(root, &record->drift);
    add_conditions(root, record);
    if (truncated)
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
    size_t status =
        position_among(status_names, HT_COUNT(status_names), ht_json_string(object, "status", ""));
    if (type == HT_CONDITIONS || status == HT_COUNT(status_names))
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
           !ht_json_says(request, "origin", ht_origin_name(record->origin)))
        record->origin++;
    record->asked_s = bounded(request, "asked_unix_s", 1e11);
    record->backoff.failures = (int)bounded(request, "failures", 1e9);
    record->backoff.retry_s = bounded(request, "retry_unix_s", 1e11);
    record->drift.backoff.failures = (int)bounded(request, "audit_failures", 1e9);
    record->drift.backoff.retry_s = bounded(request, "audit_retry_unix_s", 1e11);
}

/* Release 0.1.0 stored no phase, so it is derived from the state and the conditions. */
static ht_phase derive_phase(const ht_record *record, const char *state) {
    const char *progress = record->conditions[HT_IS_PROGRESSING].reason;
    if (strcmp(progress, "InvalidRequest") == 0)
        return HT_PHASE_INVALID;
    ht_job_kind job = strcmp(progress, "Running") == 0    ? HT_TUNING_JOB
                      : strcmp(progress, "Auditing") == 0 ? HT_AUDIT_JOB
                                                          : HT_NO_JOB;
    for (ht_phase phase = 0; phase < HT_PHASES; phase++)
        if (ht_phases[phase].job == job &&
            strcmp(ht_state_name(ht_phases[phase].state), state) == 0)
            return phase;
    return HT_PHASE_PENDING;
}

static void read_phase(ht_record *record, const cJSON *request, const char *state) {
    ht_phase phase = 0;
    while (phase < HT_PHASES && !ht_json_says(request, "phase", ht_phases[phase].name))
        phase++;
    record->phase = phase < HT_PHASES ? phase : derive_phase(record, state);
    for (ht_staleness staleness = 0; staleness < HT_STALENESSES; staleness++)
        if (strcmp(ht_staleness_name(staleness), record->conditions[HT_IS_STALE].reason) == 0)
            record->staleness = staleness;
}

static void read_values(ht_values *values, const cJSON *published) {
    for (size_t i = KEY_EF; i < HT_COUNT(keys); i++)
        *(int *)((char *)values + keys[i].offset) = ht_index_parameter(published, keys[i].member);
    values->params = ht_search_params_from_json(ht_json_get(published, "params"));
    ht_text_copy(values->recommended_index, sizeof values->recommended_index,
                 ht_json_string(published, "recommended_index", ""));
    values->recall = ht_json_number(published, "recall");
    values->recall_target = ht_json_number(published, "recall_target");
    values->prediction_error = ht_json_number(published, "prediction_error");
    values->outdated = ht_json_is_true(published, "outdated");
}

static void read_record(ht_record *record, cJSON *root) {
    read_request(record, ht_json_get(root, "request"));
    ht_text_copy(record->answered.text, sizeof record->answered.text,
                 ht_json_string(root, "request_hash", ""));
    read_values(&record->values, ht_json_get(root, "published"));
    const cJSON *signals = ht_json_get(root, "signals");
    record->drift.signals = ht_signals_from_json(signals);
    record->drift.audited_s = bounded(signals, "audited_unix_s", 1e11);
    const cJSON *conditions = ht_json_get(root, "conditions"), *condition;
    cJSON_ArrayForEach(condition, conditions) {
        read_condition(record, condition);
    }
    read_phase(record, ht_json_get(root, "request"), ht_json_string(root, "state", ""));
    for (size_t i = 0; i < HT_COUNT(own_members); i++)
        cJSON_DeleteItemFromObjectCaseSensitive(root, own_members[i]);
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

/* One record's keys. A NULL value is an absent key. */
typedef struct {
    char *names[HT_COUNT(keys)], *wanted[HT_COUNT(keys)], *truncated_json;
    const char *stored[HT_COUNT(keys)];
    size_t stored_bytes, whole_bytes, least_bytes;
} entry;

typedef struct {
    const cJSON **items; /* sorted by key */
    size_t count;
} key_index;

static int by_key(const void *a, const void *b) {
    return strcmp((*(const cJSON *const *)a)->string, (*(const cJSON *const *)b)->string);
}

static key_index index_keys(const cJSON *data) {
    key_index index = {ht_alloc((size_t)cJSON_GetArraySize(data), sizeof(const cJSON *)), 0};
    for (const cJSON *at = cJSON_IsObject(data) ? data->child : NULL; at; at = at->next)
        index.items[index.count++] = at;
    qsort(index.items, index.count, sizeof(const cJSON *), by_key);
    return index;
}

static const char *look_up(key_index index, char *key) {
    const cJSON *sought = &(cJSON){.string = key};
    const cJSON **found = bsearch(&sought, index.items, index.count, sizeof(const cJSON *), by_key);
    return found ? cJSON_GetStringValue(*found) : NULL;
}

static size_t length_of(const char *value) {
    return value ? strlen(value) : 0;
}

static size_t bytes_in(const cJSON *values) {
    size_t bytes = 0;
    for (const cJSON *at = values ? values->child : NULL; at; at = at->next)
        bytes += length_of(cJSON_GetStringValue(at));
    return bytes;
}

/* A request named P.recommended is refused, and only its refusal is published, since its `ef` key
 * would be P's. So is one whose name has no dot. */
static size_t keys_owned_by(const char *name) {
    const char *first_dot = strchr(name, '.'), *last_dot = strrchr(name, '.');
    bool refused = !first_dot || (last_dot != first_dot && strcmp(last_dot, ".recommended") == 0);
    return refused ? KEY_PARAMS : HT_COUNT(keys);
}

static entry make_entry(const ht_record *record, key_index stored) {
    entry self = {0};
    if (!record->withdrawn) {
        self.wanted[KEY_STATE] = ht_strdup(ht_state_name(ht_record_state(record)));
        self.wanted[KEY_JSON] = print_json(record, true);
        self.truncated_json = print_json(record, false);
    }
    const ht_values *values = &record->values;
    for (size_t i = 0; i < keys_owned_by(record->name); i++) {
        if (i == KEY_PARAMS && !record->withdrawn && ht_values_params(values).knob)
            self.wanted[i] = ht_search_params_print(ht_values_params(values));
        if (i == KEY_INDEX && !record->withdrawn && *values->recommended_index)
            self.wanted[i] = ht_strdup(values->recommended_index);
        if (i >= KEY_EF && !record->withdrawn && number_of(&record->values, i))
            self.wanted[i] = ht_format("%d", number_of(&record->values, i));
        self.names[i] = ht_format("%s.%s", record->name, keys[i].suffix);
        self.stored[i] = look_up(stored, self.names[i]);
        self.stored_bytes += length_of(self.stored[i]);
        self.whole_bytes += length_of(self.wanted[i]);
    }
    self.least_bytes =
        HT_MIN(self.whole_bytes, self.whole_bytes - length_of(self.wanted[KEY_JSON]) +
                                     length_of(self.truncated_json));
    return self;
}

static void free_entry(entry *self) {
    for (size_t i = 0; i < HT_COUNT(keys); i++) {
        free(self->names[i]);
        free(self->wanted[i]);
    }
    free(self->truncated_json);
}

static bool resize(ht_patch *patch, size_t from, size_t to, size_t max_bytes) {
    bool fits = to <= from || patch->bytes - from + to <= max_bytes;
    if (fits)
        patch->bytes = patch->bytes - from + to;
    return fits;
}

/* Every record gets room for its plain keys before any gets room for its result. Records that
 * shrink go first, to make room for those that grow. */
static void share_room(ht_patch *patch, const entry *entries, size_t count, size_t max_bytes) {
    for (int growing = 0; growing < 2; growing++) {
        for (size_t i = 0; i < count; i++) {
            const entry *at = &entries[i];
            if ((at->least_bytes > at->stored_bytes) == growing)
                patch->fit[i] = resize(patch, at->stored_bytes, at->least_bytes, max_bytes)
                                    ? HT_FITS_TRUNCATED
                                    : HT_DOES_NOT_FIT;
        }
    }
    for (size_t i = 0; i < count; i++)
        if (patch->fit[i] == HT_FITS_TRUNCATED &&
            resize(patch, entries[i].least_bytes, entries[i].whole_bytes, max_bytes))
            patch->fit[i] = HT_FITS_WHOLE;
}

static void add_differences(cJSON *data, const entry *self, ht_fit fit) {
    for (size_t i = 0; i < HT_COUNT(keys); i++) {
        const char *stored = self->stored[i], *value = self->wanted[i];
        if (fit == HT_DOES_NOT_FIT && ((i != KEY_EF && i != KEY_PARAMS) || value))
            continue; /* only an ef that would make searches fail is still removed */
        if (i == KEY_JSON && fit == HT_FITS_TRUNCATED)
            value = self->truncated_json;
        if (value && (!stored || strcmp(stored, value) != 0))
            ht_allocated(cJSON_AddStringToObject(data, self->names[i], value));
        else if (!value && stored)
            ht_allocated(cJSON_AddNullToObject(data, self->names[i]));
    }
}

ht_patch ht_patch_make(const ht_records *records, const cJSON *configmap, size_t max_bytes) {
    const cJSON *data = ht_json_get(configmap, "data");
    ht_patch patch = {.data = ht_allocated(cJSON_CreateObject()),
                      .fit = ht_alloc(records->count, sizeof *patch.fit),
                      .bytes =
                          bytes_in(data) + bytes_in(ht_json_get(configmap, "binaryData")) / 4 * 3};
    key_index stored = index_keys(data);
    entry *entries = ht_alloc(records->count, sizeof *entries);
    for (size_t i = 0; i < records->count; i++)
        entries[i] = make_entry(&records->items[i], stored);
    share_room(&patch, entries, records->count, max_bytes);
    for (size_t i = 0; i < records->count; i++) {
        add_differences(patch.data, &entries[i], patch.fit[i]);
        patch.truncated += patch.fit[i] == HT_FITS_TRUNCATED;
        patch.unpublished += patch.fit[i] == HT_DOES_NOT_FIT;
        free_entry(&entries[i]);
    }
    free(entries);
    free(stored.items);
    return patch;
}

void ht_patch_free(ht_patch *patch) {
    cJSON_Delete(patch->data);
    free(patch->fit);
    *patch = (ht_patch){0};
}
