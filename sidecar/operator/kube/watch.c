#include "operator/kube/watch.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"

enum { WATCH_S = 300, GONE = 410 };
#define LONGEST_LINE (16 * HT_MIB)

typedef struct {
    ht_watch_callback *seen;
    void *argument;
    ht_text line;
    bool expired;
} event_stream;

static ht_code take_event(event_stream *self, ht_error *err) {
    cJSON *event = cJSON_Parse(self->line.data);
    const cJSON *object = ht_json_get(event, "object");
    const char *type = ht_json_string(event, "type", "");
    ht_code code = HT_OK;
    if (!cJSON_IsObject(object)) {
        code = ht_fail(err, HT_EREFUSED, NULL, "the watch sent something that is not an event");
    } else if (strcmp(type, "ERROR") == 0) {
        self->expired = ht_json_number(object, "code") == GONE;
        code = ht_fail(err, HT_EUNAVAILABLE, NULL, "the watch ended: %s",
                       ht_json_string(object, "message", "no cause is given"));
    } else if (strcmp(type, "ADDED") == 0 || strcmp(type, "MODIFIED") == 0) {
        self->seen(self->argument, object);
    } else if (strcmp(type, "DELETED") == 0) {
        self->seen(self->argument, NULL);
    }
    cJSON_Delete(event);
    ht_text_free(&self->line);
    return code;
}

static ht_code take_bytes(void *context, const char *bytes, size_t length, ht_error *err) {
    event_stream *self = context;
    for (const char *end = bytes + length; bytes < end;) {
        const char *newline = memchr(bytes, '\n', (size_t)(end - bytes));
        ht_text_add_bytes(&self->line, bytes, (size_t)((newline ? newline : end) - bytes));
        if (self->line.length > LONGEST_LINE)
            return ht_fail(err, HT_EREFUSED, NULL, "the watch sent an endless line");
        if (newline && self->line.length > 0)
            HT_TRY(take_event(self, err));
        bytes = newline ? newline + 1 : end;
    }
    return HT_OK;
}

static void add_escaped(ht_text *path, const char *text) {
    for (const unsigned char *at = (const unsigned char *)text; *at; at++)
        ht_text_add(path, isalnum(*at) ? "%c" : "%%%02X", *at);
}

ht_code ht_watch_configmap(const ht_kube *kube, const char *name, const ht_stop *stop,
                           ht_watch_callback *seen, void *argument, ht_error *err) {
    /* A Role that names the ConfigMap allows a list only with this selector. */
    ht_text path = {0};
    ht_text_add(&path, "configmaps?fieldSelector=metadata.name%%3D%s", name);
    ht_kube_call call = {.group = HT_KUBE_CORE, .path = path.data, .stop = stop};
    cJSON *list;
    ht_code code = ht_kube_send(kube, &call, &list, err);
    if (code == HT_OK && !cJSON_IsArray(ht_json_get(list, "items")))
        code = ht_fail(err, HT_EREFUSED, "check --kube-url", "the answer is not a list");
    if (code == HT_OK) {
        seen(argument, cJSON_GetArrayItem(ht_json_get(list, "items"), 0));
        ht_text_add(&path, "&watch=1&timeoutSeconds=%d&resourceVersion=", WATCH_S);
        add_escaped(&path, ht_kube_metadata(list, "resourceVersion"));
        event_stream events = {.seen = seen, .argument = argument};
        call.path = path.data;
        call.timeout_s = WATCH_S + 30;
        call.take = take_bytes;
        call.context = &events;
        code = ht_kube_send(kube, &call, NULL, err);
        if (events.expired || call.status == GONE)
            code = HT_OK;
        ht_text_free(&events.line);
    }
    cJSON_Delete(list);
    ht_text_free(&path);
    return code;
}
