#include "operator/pages.h"

#include <microhttpd.h>
#include <string.h>

#include "common/log.h"
#include "common/memory.h"
#include "job/stored.h"
#include "operator/names.h"
#include "report/page.h"

#define PROMETHEUS "text/plain; version=0.0.4; charset=utf-8"
#define HTML "text/html; charset=utf-8"

static ht_reply plain(unsigned status, const char *words) {
    return (ht_reply){status, ht_format("%s\n", words), NULL};
}

static ht_reply answer_for_metrics(const void *context, const char *path) {
    ht_metrics *metrics = ((const ht_context *)context)->metrics;
    if (strcmp(path, "/metrics") == 0)
        return (ht_reply){MHD_HTTP_OK, ht_metrics_print(metrics), PROMETHEUS};
    if (strcmp(path, "/healthz") != 0)
        return plain(MHD_HTTP_NOT_FOUND, "try /healthz or /metrics");
    return ht_metrics_healthy(metrics) ? plain(MHD_HTTP_OK, "ok")
                                       : plain(MHD_HTTP_SERVICE_UNAVAILABLE, "stuck");
}

ht_site ht_pages_of_metrics(const ht_context *context) {
    return (ht_site){"--listen", "/healthz and /metrics", answer_for_metrics, context};
}

/* The cause names the history's file or host, which a reader has no need to know. */
static ht_reply unavailable(const ht_error *cause) {
    ht_log(HT_LOG_WARNING, "Cannot serve a report: %s", cause->message);
    return plain(MHD_HTTP_SERVICE_UNAVAILABLE,
                 "the history cannot be read; the operator's log says why");
}

static ht_reply not_found(void) {
    return plain(MHD_HTTP_NOT_FOUND, "no such report; / lists them");
}

static ht_reply index_page(const ht_options *options) {
    cJSON *list = NULL;
    ht_error err;
    if (ht_stored_list_latest(options, &list, &err) != HT_OK)
        return unavailable(&err);
    char *page = ht_report_index(ht_json_get(list, "runs"));
    cJSON_Delete(list);
    return (ht_reply){MHD_HTTP_OK, page, HTML};
}

static ht_reply report_page(const ht_options *options, const char *command, const char *request) {
    cJSON *result = NULL;
    ht_error err;
    if (ht_name_fits_data(request) &&
        ht_stored_latest(options, command, request, &result, &err) != HT_OK)
        return unavailable(&err);
    if (!result)
        return not_found();
    cJSON *timeline = ht_stored_timeline(options, result);
    char *page = ht_report_page(result, timeline);
    cJSON_Delete(timeline);
    cJSON_Delete(result);
    return (ht_reply){MHD_HTTP_OK, page, HTML};
}

static ht_reply answer_for_reports(const void *context, const char *path) {
    const ht_options *options = ((const ht_context *)context)->options;
    if (strcmp(path, "/") == 0)
        return index_page(options);
    if (ht_text_starts_with(path, "/tune/"))
        return report_page(options, "tune", path + strlen("/tune/"));
    if (ht_text_starts_with(path, "/audit/"))
        return report_page(options, "audit", path + strlen("/audit/"));
    return not_found();
}

ht_site ht_pages_of_reports(const ht_context *context) {
    return (ht_site){"--listen-reports", "reports", answer_for_reports, context};
}
