#include "operator/publisher.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/log.h"
#include "common/memory.h"
#include "common/units.h"
#include "operator/status/configmap.h"

enum { MOST_CONFLICTS = 5, EVENTS_WITHIN_S = 10, MAX_NOTE_BYTES = 1024 };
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

/* Replaces *configmap by the server's reply. A deposed leader cannot undo its successor's writes:
 * the Lease is checked after the read, and the write fails if anybody wrote since that read. */
static ht_code write_patch(const ht_publisher *publisher, cJSON *data, const ht_stop *stop,
                           cJSON **configmap, bool *conflict, ht_error *err) {
    if (!ht_lease_get_status(publisher->lease).held)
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

/* For the Events of one write. After a failure it only logs, so that no work waits for Events. */
typedef struct {
    const ht_publisher *publisher;
    const char *configmap_uid;
    ht_stop stop;
    bool failed;
} event_recorder;

static void send_event(event_recorder *recorder, bool warning, const char *reason,
                       const char *note) {
    const ht_context *context = recorder->publisher->context;
    cJSON *event = ht_kube_object("events.k8s.io/v1", "Event", NULL);
    ht_json_add_string(ht_json_get(event, "metadata"), "generateName", "hnswtune-");
    ht_json_add_string(event, "eventTime", ht_clock_format(ht_clock_unix_s(), 6).text);
    ht_json_add_string(event, "type", warning ? "Warning" : "Normal");
    ht_json_add_string(event, "reason", reason);
    ht_json_add_string(event, "action", "Publish");
    ht_json_add_string(event, "note", note);
    ht_json_add_string(event, "reportingController", "hnswtune");
    ht_json_add_string(event, "reportingInstance", context->identity);
    cJSON *regarding = ht_allocated(cJSON_AddObjectToObject(event, "regarding"));
    ht_json_add_string(regarding, "apiVersion", "v1");
    ht_json_add_string(regarding, "kind", "ConfigMap");
    ht_json_add_string(regarding, "namespace", context->kube.namespace_name);
    ht_json_add_string(regarding, "name", context->options->operating.recommendations_configmap);
    ht_json_add_string(regarding, "uid", recorder->configmap_uid);

    ht_kube_call call = {.method = "POST",
                         .group = "apis/events.k8s.io/v1",
                         .path = "events",
                         .body = event,
                         .stop = &recorder->stop,
                         .session = recorder->publisher->session};
    ht_error err = {0};
    ht_code code = ht_kube_send(&context->kube, &call, NULL, &err);
    ht_metrics_note(context->metrics, HT_ERRORS_EVENTS, code, &err);
    recorder->failed = code != HT_OK;
    cJSON_Delete(event);
}

HT_FORMAT(4, 5)
static void emit(event_recorder *recorder, bool warning, const char *reason, const char *format,
                 ...) {
    ht_text text = {0};
    va_list args;
    va_start(args, format);
    ht_text_vadd(&text, format, args);
    va_end(args);
    ht_log(warning ? HT_LOG_WARNING : HT_LOG_INFO, "%s: %s", reason, text.data);
    char note[MAX_NOTE_BYTES + 1];
    ht_text_copy(note, sizeof note, text.data);
    ht_text_free(&text);
    if (!recorder->failed)
        send_event(recorder, warning, reason, note);
}

/* Sends what is new in the record, and marks it as sent. */
static void emit_changes(event_recorder *recorder, ht_record *record) {
    const char *name = record->name;
    ht_state state = ht_record_state(record);
    const ht_condition *ready = &record->conditions[HT_IS_READY];
    const ht_condition *met = &record->conditions[HT_IS_TARGET_MET];
    const ht_condition *stale = &record->conditions[HT_IS_STALE];
    const ht_condition *provisional = &record->conditions[HT_IS_PROVISIONAL];
    if (record->withdrawn) {
        emit(recorder, false, "Withdrawn", "%s: its keys are removed", name);
        return;
    }
    if (record->new_index && isfinite(record->values.prediction_error))
        emit(recorder, false, "RecommendationBuilt",
             "%s: the recommended index is in service; its recall is %+.4f off the prediction",
             name, record->values.prediction_error);
    if (record->new_ef && record->values.ef)
        emit(recorder, false, "EfPublished", "%s: ef is %d", name, record->values.ef);
    else if (record->new_ef)
        emit(recorder, false, "EfRemoved", "%s: the index in service has no ef", name);
    if (record->new_provisional && provisional->status == HT_TRUE)
        emit(recorder, true, "Provisional", "%s: %s", name, provisional->message);
    if (record->new_state && state != HT_PENDING)
        emit(recorder, state == HT_FAILED || state == HT_INFEASIBLE, ht_state_name(state), "%s: %s",
             name, ready->message);
    if (record->new_state && state == HT_READY && met->status == HT_FALSE)
        emit(recorder, true, met->reason, "%s: %s", name, met->message);
    if (record->new_staleness)
        emit(recorder, stale->status == HT_TRUE, stale->status == HT_TRUE ? "Stale" : stale->reason,
             "%s: %s", name, stale->message);
    record->new_ef = record->new_state = record->new_index = record->new_staleness = false;
    record->new_provisional = false;
}

static void report_room(ht_publisher *publisher, const ht_patch *patch, event_recorder *recorder) {
    bool nearly_full = patch->bytes > NEARLY_FULL_BYTES;
    if (patch->truncated > publisher->truncated || patch->unpublished > publisher->unpublished)
        emit(recorder, true, "ConfigMapFull",
             "%s is full: %zu results are truncated and %zu cannot be published; withdraw "
             "requests, or remove keys of others",
             configmap_name(publisher), patch->truncated, patch->unpublished);
    else if (nearly_full && !publisher->nearly_full)
        emit(recorder, true, "ConfigMapNearlyFull", "%s holds %s of at most 1 MiB",
             configmap_name(publisher), ht_show_size((double)patch->bytes).text);
    ht_metrics *metrics = publisher->context->metrics;
    metrics->configmap_bytes = patch->bytes;
    metrics->truncated = publisher->truncated = patch->truncated;
    metrics->unpublished = publisher->unpublished = patch->unpublished;
    publisher->nearly_full = nearly_full;
}

static void mark_published(ht_publisher *publisher, ht_records *records, const ht_patch *patch,
                           const cJSON *configmap, const ht_stop *stop) {
    ht_text_copy(publisher->version, sizeof publisher->version,
                 ht_kube_metadata(configmap, "resourceVersion"));
    event_recorder recorder = {
        .publisher = publisher,
        .configmap_uid = ht_kube_metadata(configmap, "uid"),
        .stop = {.deadline_s = ht_clock_s() + EVENTS_WITHIN_S, .parent = stop}};
    report_room(publisher, patch, &recorder);
    for (size_t i = records->count; i-- > 0;) {
        records->items[i].changed = false;
        if (patch->fit[i] != HT_DOES_NOT_FIT)
            emit_changes(&recorder, &records->items[i]);
        if (records->items[i].withdrawn)
            ht_records_remove(records, i);
    }
}

ht_code ht_publisher_sync(ht_publisher *publisher, ht_records *records, const ht_stop *stop,
                          ht_error *err) {
    for (int attempt = 1;; attempt++) {
        cJSON *configmap;
        HT_TRY(fetch(publisher, stop, &configmap, err));
        ht_code code = HT_OK;
        bool conflict = false;
        if (ht_records_changed(records) ||
            strcmp(publisher->version, ht_kube_metadata(configmap, "resourceVersion")) != 0) {
            ht_patch patch = ht_patch_make(records, configmap, HT_CONFIGMAP_BYTES);
            if (patch.data->child)
                code = write_patch(publisher, patch.data, stop, &configmap, &conflict, err);
            if (code == HT_OK)
                mark_published(publisher, records, &patch, configmap, stop);
            ht_patch_free(&patch);
        }
        cJSON_Delete(configmap);
        if (!conflict || attempt == MOST_CONFLICTS)
            return code;
    }
}
