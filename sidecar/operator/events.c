#include "operator/events.h"

#include <math.h>
#include <string.h>

#include "common/log.h"
#include "common/memory.h"

enum { ROUND_S = 10, MAX_NOTE_BYTES = 1024 };

ht_announcer ht_announcer_make(const ht_context *context, ht_http_session *session,
                               const cJSON *configmap, const ht_stop *stop) {
    return (ht_announcer){.context = context,
                          .session = session,
                          .configmap_uid = ht_kube_metadata(configmap, "uid"),
                          .stop = {.deadline_s = ht_clock_s() + ROUND_S, .parent = stop}};
}

static void send_event(ht_announcer *announcer, bool warning, const char *reason,
                       const char *note) {
    const ht_context *context = announcer->context;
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
    ht_json_add_string(regarding, "namespace", context->kube.space);
    ht_json_add_string(regarding, "name", context->options->operating.recommendations_configmap);
    ht_json_add_string(regarding, "uid", announcer->configmap_uid);

    ht_kube_call call = {.method = "POST",
                         .group = "apis/events.k8s.io/v1",
                         .path = "events",
                         .body = event,
                         .stop = &announcer->stop,
                         .session = announcer->session};
    ht_error err = {0};
    ht_code code = ht_kube_send(&context->kube, &call, NULL, &err);
    ht_metrics_note(context->metrics, HT_TROUBLE_EVENTS, code, &err);
    announcer->failed = code != HT_OK;
    cJSON_Delete(event);
}

void ht_announce(ht_announcer *announcer, bool warning, const char *reason, const char *format,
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
    if (!announcer->failed)
        send_event(announcer, warning, reason, note);
}

void ht_announce_record(ht_announcer *announcer, ht_record *record) {
    const char *name = record->name;
    const ht_condition *ready = &record->conditions[HT_IS_READY];
    const ht_condition *met = &record->conditions[HT_IS_TARGET_MET];
    const ht_condition *stale = &record->conditions[HT_IS_STALE];
    const ht_condition *provisional = &record->conditions[HT_IS_PROVISIONAL];
    if (record->withdrawn) {
        ht_announce(announcer, false, "Withdrawn", "%s: its keys are removed", name);
        return;
    }
    if (record->new_index && isfinite(record->values.prediction_error))
        ht_announce(announcer, false, "RecommendationBuilt",
                    "%s: the recommended index is in service; its recall is %+.4f off the "
                    "prediction",
                    name, record->values.prediction_error);
    if (record->new_ef && record->values.ef)
        ht_announce(announcer, false, "EfPublished", "%s: ef is %d", name, record->values.ef);
    else if (record->new_ef)
        ht_announce(announcer, false, "EfRemoved", "%s: the index in service has no ef", name);
    if (record->new_provisional && provisional->status == HT_TRUE)
        ht_announce(announcer, true, "Provisional", "%s: %s", name, provisional->message);
    if (record->new_state && record->state != HT_PENDING)
        ht_announce(announcer, record->state == HT_FAILED || record->state == HT_INFEASIBLE,
                    ht_state_name(record->state), "%s: %s", name, ready->message);
    if (record->new_state && record->state == HT_READY && met->status == HT_FALSE)
        ht_announce(announcer, true, met->reason, "%s: %s", name, met->message);
    if (record->new_staleness && strcmp(stale->reason, "UpToDate") != 0)
        ht_announce(announcer, stale->status == HT_TRUE,
                    stale->status == HT_TRUE ? "Stale" : stale->reason, "%s: %s", name,
                    stale->message);
    record->new_ef = record->new_state = record->new_index = record->new_staleness = false;
    record->new_provisional = false;
}
