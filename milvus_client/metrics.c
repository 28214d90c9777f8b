#include "milvus_client/metrics.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/http.h"
#include "common/log.h"
#include "common/memory.h"
#include "milvus_client/metrics_text.h"

/* Short, since a firewall that drops packets makes every scrape wait this long. */
#define SCRAPE_TIMEOUT_S 3.0
#define USUAL_PORT 9091

static int base_length(const char *url) {
    static const char suffix[] = "/metrics";
    size_t length = strlen(url), suffix_length = sizeof suffix - 1;
    while (length > 0 && url[length - 1] == '/')
        length--;
    /* In http://metrics, that is the host. */
    if (length > suffix_length && url[length - suffix_length - 1] != '/' &&
        strncmp(url + length - suffix_length, suffix, suffix_length) == 0)
        length -= suffix_length;
    return (int)length;
}

/* The page, which the caller frees, or NULL. */
static char *get_page(const char *base, const char *path, const ht_stop *stop) {
    char *url = ht_format("%.*s%s", base_length(base), base, path);
    ht_http_request request = {
        .url = url, .timeout_s = SCRAPE_TIMEOUT_S, .max_bytes = 64 * HT_MIB, .stop = stop};
    ht_http_response response;
    ht_error err;
    char *page = NULL;
    if (ht_http_send(&request, &response, &err) != HT_OK)
        ht_log(HT_LOG_DEBUG, "reading Milvus's %s: %s", path, err.message);
    else if (response.status != 200)
        ht_log(HT_LOG_DEBUG, "reading Milvus's %s: HTTP status %d", path, response.status);
    else
        page = ht_text_take(&response.body);
    ht_http_response_free(&response);
    free(url);
    return page;
}

bool ht_milvus_scrape_builds(const ht_strings *urls, const ht_stop *stop,
                             ht_milvus_build_totals *out) {
    *out = (ht_milvus_build_totals){0};
    for (size_t i = 0; i < urls->count; i++) {
        char *page = get_page(urls->items[i], "/metrics", stop);
        if (!page)
            return false;
        ht_milvus_build_totals totals = ht_milvus_parse_builds(page);
        out->seconds += totals.seconds;
        out->count += totals.count;
        free(page);
    }
    return urls->count > 0;
}

bool ht_milvus_attribute_build(ht_milvus_build_totals before, ht_milvus_build_totals after,
                               size_t segments, double wall_s, double *seconds) {
    double spent_s = after.seconds - before.seconds;
    bool ours = segments > 0 && after.count - before.count == (double)segments && spent_s > 0 &&
                spent_s <= wall_s;
    if (ours)
        *seconds = spent_s;
    return ours;
}

static long port_of(const char *url) {
    const char *start = strstr(url, "://"), *colon = NULL;
    for (const char *at = start ? start + 3 : url; *at && *at != '/'; at++) {
        if (*at == ':')
            colon = at;
        else if (*at == '@' || *at == ']') /* that was a password, or part of an IPv6 address */
            colon = NULL;
    }
    return colon ? strtol(colon + 1, NULL, 10) : USUAL_PORT;
}

ht_strings ht_milvus_api_urls(const ht_strings *urls, const char *host) {
    ht_strings all = {0};
    if (urls->count == 0)
        return all;
    for (size_t i = 0; i < urls->count; i++)
        ht_strings_add(&all, "%s", urls->items[i]);
    char *proxy = ht_format("http://%s:%ld", host, port_of(urls->items[0]));
    if (!ht_strings_contain(&all, proxy))
        ht_strings_add(&all, "%s", proxy);
    free(proxy);
    return all;
}

/* The gauge milvus_datacoord_stored_index_files_size is no use here: it adds up all of a
 * collection's indexes, and in most releases the dropped ones too. */
bool ht_milvus_scrape_index_bytes(const ht_strings *urls, int64_t collection_id, int64_t index_id,
                                  const ht_stop *stop, double *bytes) {
    char path[96];
    snprintf(path, sizeof path, "/api/v1/_dc/segments?in=dc&collection_id=%" PRId64, collection_id);
    bool found = false;
    for (size_t i = 0; collection_id && index_id && !found && i < urls->count; i++) {
        char *segments = get_page(urls->items[i], path, stop);
        found = segments && ht_milvus_parse_index_bytes(segments, NULL, index_id, bytes);
        if (segments && !found) {
            char *builds = get_page(urls->items[i], "/api/v1/_dc/tasks/build_index", stop);
            found = ht_milvus_parse_index_bytes(segments, builds, index_id, bytes);
            free(builds);
        }
        free(segments);
    }
    return found;
}
