#include "operator/patch.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "operator/record_json.h"

enum { STATE, JSON, EF, M, EFC, RECOMMENDED_EF, KEYS };
static const char *const suffixes[KEYS] = {
    "state", "json", "ef", "recommended.M", "recommended.efConstruction", "recommended.ef"};

/* One record's keys. A NULL value is an absent key. */
typedef struct {
    char *keys[KEYS], *wanted[KEYS], *truncated_json;
    const char *stored[KEYS];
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

/* P.recommended is refused, and the refusal is published. Its `ef` key belongs to P. */
static size_t keys_owned_by(const char *name) {
    const char *first_dot = strchr(name, '.'), *last_dot = strrchr(name, '.');
    bool refused = !first_dot || (last_dot != first_dot && strcmp(last_dot, ".recommended") == 0);
    return refused ? EF : KEYS;
}

static entry make_entry(const ht_record *record, key_index stored) {
    const int numbers[KEYS] = {[EF] = record->values.ef,
                               [M] = record->values.recommended_m,
                               [EFC] = record->values.recommended_efc,
                               [RECOMMENDED_EF] = record->values.recommended_ef};
    entry self = {0};
    if (!record->withdrawn) {
        self.wanted[STATE] = ht_strdup(ht_state_name(record->state));
        self.wanted[JSON] = ht_record_print(record, false);
        self.truncated_json = ht_record_print(record, true);
    }
    for (size_t i = 0; i < keys_owned_by(record->name); i++) {
        if (numbers[i] && !record->withdrawn)
            self.wanted[i] = ht_format("%d", numbers[i]);
        self.keys[i] = ht_format("%s.%s", record->name, suffixes[i]);
        self.stored[i] = look_up(stored, self.keys[i]);
        self.stored_bytes += length_of(self.stored[i]);
        self.whole_bytes += length_of(self.wanted[i]);
    }
    self.least_bytes = HT_MIN(self.whole_bytes, self.whole_bytes - length_of(self.wanted[JSON]) +
                                                    length_of(self.truncated_json));
    return self;
}

static void free_entry(entry *self) {
    for (size_t i = 0; i < KEYS; i++) {
        free(self->keys[i]);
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

/* Everybody's plain keys come before anybody's details. */
static void share_room(ht_patch *patch, const entry *entries, size_t count, size_t max_bytes) {
    for (int growing = 0; growing < 2; growing++) {
        for (size_t i = 0; i < count; i++) {
            const entry *at = &entries[i];
            if ((at->least_bytes > at->stored_bytes) == growing)
                patch->shown[i] = resize(patch, at->stored_bytes, at->least_bytes, max_bytes)
                                      ? HT_SHOWN_TRUNCATED
                                      : HT_SHOWN_AS_BEFORE;
        }
    }
    for (size_t i = 0; i < count; i++)
        if (patch->shown[i] == HT_SHOWN_TRUNCATED &&
            resize(patch, entries[i].least_bytes, entries[i].whole_bytes, max_bytes))
            patch->shown[i] = HT_SHOWN_WHOLE;
}

static void add_differences(cJSON *data, const entry *self, ht_showing shown) {
    for (size_t i = 0; i < KEYS; i++) {
        const char *stored = self->stored[i], *value = self->wanted[i];
        if (shown == HT_SHOWN_AS_BEFORE && (i != EF || value))
            continue; /* but an ef that would make searches fail still goes */
        if (i == JSON && shown == HT_SHOWN_TRUNCATED)
            value = self->truncated_json;
        if (value && (!stored || strcmp(stored, value) != 0))
            ht_allocated(cJSON_AddStringToObject(data, self->keys[i], value));
        else if (!value && stored)
            ht_allocated(cJSON_AddNullToObject(data, self->keys[i]));
    }
}

ht_patch ht_patch_make(const ht_records *records, const cJSON *configmap, size_t max_bytes) {
    const cJSON *data = ht_json_get(configmap, "data");
    ht_patch patch = {.data = ht_allocated(cJSON_CreateObject()),
                      .shown = ht_alloc(records->count, sizeof *patch.shown),
                      .bytes =
                          bytes_in(data) + bytes_in(ht_json_get(configmap, "binaryData")) / 4 * 3};
    key_index stored = index_keys(data);
    entry *entries = ht_alloc(records->count, sizeof *entries);
    for (size_t i = 0; i < records->count; i++)
        entries[i] = make_entry(&records->items[i], stored);
    share_room(&patch, entries, records->count, max_bytes);
    for (size_t i = 0; i < records->count; i++) {
        add_differences(patch.data, &entries[i], patch.shown[i]);
        patch.truncated += patch.shown[i] == HT_SHOWN_TRUNCATED;
        patch.unpublished += patch.shown[i] == HT_SHOWN_AS_BEFORE;
        free_entry(&entries[i]);
    }
    free(entries);
    free(stored.items);
    return patch;
}

void ht_patch_free(ht_patch *patch) {
    cJSON_Delete(patch->data);
    free(patch->shown);
    *patch = (ht_patch){0};
}
