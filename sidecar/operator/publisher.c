#include "operator/publisher.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/units.h"
#include "operator/events.h"
#include "operator/patch.h"
#include "operator/record_json.h"

enum { MOST_CONFLICTS = 5 };
#define NEARLY_FULL_BYTES (HT_CONFIGMAP_BYTES / 10 * 9)

static const char *configmap_name(const ht_publisher *publisher) {
    return publisher->context->options->operating.recommendations_configmap;
}

static ht_code call_on(const ht_publisher *publisher, ht_kube_call *call, cJSON **reply,
                       ht_error *err) {
    char *path = ht_format("configmaps/%s%s", configmap_name(publisher),
                           call->body ? "?fieldManager=hnswtune" : "");
    call->method = call->body ? "PATCH" : "GET";
    call->group = HT_KUBE_CORE;
    call->path = path;
    call->session = publisher->session;
    ht_code code = ht_kube_send(&publisher->context->kube, call, reply, err);
    call->path = NULL;
    free(path);
    return code;
}

static ht_code fetch(const ht_publisher *publisher, const ht_stop *stop, cJSON **configmap,
                     ht_error *err) {
    ht_kube_call call = {.stop = stop};
    ht_code code = call_on(publisher, &call, configmap, err);
    if (call.status != 404)
        return code;
    /* A Role that names the ConfigMap allows its creation by an apply, but not by a POST. */
    cJSON *empty = ht_kube_object("v1", "ConfigMap", configmap_name(publisher));
    call.body = empty;
    call.content_type = "application/apply-patch+yaml";
    code = call_on(publisher, &call, configmap, err);
    cJSON_Delete(empty);
    return code;
}

ht_code ht_publisher_load(ht_publisher *publisher, ht_records *records, const ht_stop *stop,
                          ht_error *err) {
    cJSON *configmap;
    HT_TRY(fetch(publisher, stop, &configmap, err));
    ht_records_read(records, ht_json_get(configmap, "data"));
    cJSON_Delete(configmap);
    publisher->version[0] = '\0';
    return HT_OK;
}

bool ht_records_changed(const ht_records *records) {
    for (size_t i = 0; i < records->count; i++)
        if (records->items[i].changed)
            return true;
    return false;
}

/* Replaces *configmap by what it has become. The Lease is checked after the read, and the write
 * holds only if nobody wrote since that read: so a deposed leader cannot undo its successor. */
static ht_code write_patch(const ht_publisher *publisher, cJSON *data, const ht_stop *stop,
                           cJSON **configmap, bool *conflict, ht_error *err) {
    if (!ht_lease_look(publisher->lease).held)
        return ht_fail(err, HT_ECANCELLED, NULL, "the Lease is lost");
    cJSON *body = ht_kube_object("v1", "ConfigMap", NULL), *reply;
    ht_json_add_string(ht_json_get(body, "metadata"), "resourceVersion",
                       ht_kube_metadata(*configmap, "resourceVersion"));
    cJSON_AddItemReferenceToObject(body, "data", data);
    ht_kube_call call = {.body = body, .content_type = HT_KUBE_MERGE, .stop = stop};
    ht_code code = call_on(publisher, &call, &reply, err);
    cJSON_Delete(body);
    cJSON_Delete(*configmap);
    *configmap = reply;
    *conflict = call.status == 409;
    return code;
}

static void report_room(ht_publisher *publisher, const ht_patch *patch, ht_announcer *announcer) {
    bool nearly_full = patch->bytes > NEARLY_FULL_BYTES;
    if (patch->truncated > publisher->truncated || patch->unpublished > publisher->unpublished)
        ht_announce(announcer, true, "ConfigMapFull",
                    "%s is full: %zu results are truncated and %zu cannot be published; withdraw "
                    "requests, or remove keys of others",
                    configmap_name(publisher), patch->truncated, patch->unpublished);
    else if (nearly_full && !publisher->nearly_full)
        ht_announce(announcer, true, "ConfigMapNearlyFull", "%s holds %s of at most 1 MiB",
                    configmap_name(publisher), ht_show_size((double)patch->bytes).text);
    ht_metrics *metrics = publisher->context->metrics;
    metrics->configmap_bytes = patch->bytes;
    metrics->truncated = publisher->truncated = patch->truncated;
    metrics->unpublished = publisher->unpublished = patch->unpublished;
    publisher->nearly_full = nearly_full;
}

static void settle(ht_publisher *publisher, ht_records *records, const ht_patch *patch,
                   const cJSON *configmap, const ht_stop *stop) {
    ht_text_copy(publisher->version, sizeof publisher->version,
                 ht_kube_metadata(configmap, "resourceVersion"));
    ht_announcer announcer =
        ht_announcer_make(publisher->context, publisher->session, configmap, stop);
    report_room(publisher, patch, &announcer);
    for (size_t i = records->count; i-- > 0;) {
        records->items[i].changed = false;
        if (patch->shown[i] != HT_SHOWN_AS_BEFORE)
            ht_announce_record(&announcer, &records->items[i]);
        if (records->items[i].withdrawn)
            ht_records_remove(records, i);
    }
}

static ht_code sync_once(ht_publisher *publisher, ht_records *records, const ht_stop *stop,
                         bool *conflict, ht_error *err) {
    cJSON *configmap;
    HT_TRY(fetch(publisher, stop, &configmap, err));
    ht_code code = HT_OK;
    if (ht_records_changed(records) ||
        strcmp(publisher->version, ht_kube_metadata(configmap, "resourceVersion")) != 0) {
        ht_patch patch = ht_patch_make(records, configmap, HT_CONFIGMAP_BYTES);
        if (patch.data->child)
            code = write_patch(publisher, patch.data, stop, &configmap, conflict, err);
        if (code == HT_OK)
            settle(publisher, records, &patch, configmap, stop);
        ht_patch_free(&patch);
    }
    cJSON_Delete(configmap);
    return code;
}

ht_code ht_publisher_sync(ht_publisher *publisher, ht_records *records, const ht_stop *stop,
                          ht_error *err) {
    for (int attempt = 1;; attempt++) {
        bool conflict = false;
        ht_code code = sync_once(publisher, records, stop, &conflict, err);
        if (!conflict || attempt == MOST_CONFLICTS)
            return code;
    }
}
