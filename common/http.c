#include "common/http.h"

#include <curl/curl.h>
#include <math.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "common/memory.h"

enum { DEFAULT_TIMEOUT_S = 30, CONNECT_TIMEOUT_MS = 10000, UNACKNOWLEDGED_MS = 3000 };
enum { STOP_POLL_MS = 50, QUIET_POLL_MS = 500, QUIET_AFTER_S = 2 };

struct ht_http_session {
    CURLM *multi; /* holds the connection and the parsed authorities; NULL until needed */
    struct stat ca_file;
};

typedef struct {
    const ht_http_request *request;
    ht_http_response *response;
    CURL *curl;
    char peer[300]; /* HOST:PORT */
    char detail[CURL_ERROR_SIZE];
    ht_code code; /* of taking the body */
    ht_error *err;
} exchange;

static void start_curl(void) {
    curl_global_init(CURL_GLOBAL_DEFAULT);
}

static void disconnect(ht_http_session *session) {
    if (session->multi)
        curl_multi_cleanup(session->multi);
    session->multi = NULL;
}

ht_http_session *ht_http_session_new(void) {
    return ht_alloc(1, sizeof(ht_http_session));
}

void ht_http_session_free(ht_http_session *session) {
    if (session)
        disconnect(session);
    free(session);
}

static void prepare(ht_http_session *session, const char *ca_file) {
    struct stat now, *before = &session->ca_file;
    if (!ca_file || stat(ca_file, &now) != 0)
        now = (struct stat){0};
    if (now.st_ino != before->st_ino || now.st_size != before->st_size ||
        now.st_ctim.tv_sec != before->st_ctim.tv_sec ||
        now.st_ctim.tv_nsec != before->st_ctim.tv_nsec)
        disconnect(session);
    *before = now;
    if (!session->multi)
        session->multi = ht_allocated(curl_multi_init());
}

/* A peer that vanished without a word would otherwise use up the exchange's whole time. */
static int limit_silence(void *context, curl_socket_t socket, curlsocktype purpose) {
    (void)context, (void)purpose;
    unsigned limit_ms = UNACKNOWLEDGED_MS;
    setsockopt(socket, IPPROTO_TCP, TCP_USER_TIMEOUT, &limit_ms, sizeof limit_ms);
    return CURL_SOCKOPT_OK;
}

static int response_status(CURL *curl) {
    long status = 0;
    curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
    return (int)status;
}

static size_t receive(char *bytes, size_t size, size_t count, void *context) {
    exchange *self = context;
    const ht_http_request *request = self->request;
    size_t length = size * count;
    size_t max_bytes = request->max_bytes ? request->max_bytes : 16 * HT_MIB;
    if (request->take && response_status(self->curl) / 100 == 2)
        self->code = request->take(request->context, bytes, length, self->err);
    else if (length > max_bytes - self->response->body.length)
        self->code = ht_fail(self->err, HT_EREFUSED, NULL,
                             "the response of %s is larger than %zu bytes", self->peer, max_bytes);
    else
        ht_text_add_bytes(&self->response->body, bytes, length);
    return self->code == HT_OK ? length : 0;
}

static ht_code name_peer(exchange *self) {
    CURLU *url = ht_allocated(curl_url());
    char *scheme = NULL, *host = NULL, *port = NULL;
    bool valid = !curl_url_set(url, CURLUPART_URL, self->request->url, 0) &&
                 !curl_url_get(url, CURLUPART_SCHEME, &scheme, 0) &&
                 (strcmp(scheme, "http") == 0 || strcmp(scheme, "https") == 0) &&
                 !curl_url_get(url, CURLUPART_HOST, &host, 0) &&
                 !curl_url_get(url, CURLUPART_PORT, &port, CURLU_DEFAULT_PORT);
    if (valid)
        snprintf(self->peer, sizeof self->peer, "%s:%s", host, port);
    curl_free(scheme);
    curl_free(host);
    curl_free(port);
    curl_url_cleanup(url);
    if (!valid)
        return ht_fail(self->err, HT_EINPUT, "write it as http://HOST:PORT or https://HOST:PORT",
                       "the address is not an HTTP URL");
    return HT_OK;
}

static ht_code list_headers(const ht_strings *headers, struct curl_slist **out, ht_error *err) {
    /* Without this, curl waits for leave to send a large body. */
    *out = ht_allocated(curl_slist_append(NULL, "Expect:"));
    for (size_t i = 0; headers && i < headers->count; i++) {
        if (strpbrk(headers->items[i], "\r\n"))
            return ht_fail(err, HT_EINPUT, "check that the token is a single line",
                           "an HTTP header holds a line break");
        *out = ht_allocated(curl_slist_append(*out, headers->items[i]));
    }
    return HT_OK;
}

static void configure(exchange *self, struct curl_slist *headers) {
    const ht_http_request *request = self->request;
    CURL *curl = self->curl;
    double timeout_s = request->timeout_s > 0 ? request->timeout_s : DEFAULT_TIMEOUT_S;
    curl_easy_setopt(curl, CURLOPT_URL, request->url);
    curl_easy_setopt(curl, CURLOPT_PROXY, "");
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_TCP_KEEPALIVE, 1L);
    curl_easy_setopt(curl, CURLOPT_TIMEOUT_MS, (long)ceil(fmin(timeout_s, 1e6) * 1e3));
    curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT_MS, (long)CONNECT_TIMEOUT_MS);
    curl_easy_setopt(curl, CURLOPT_USERAGENT, "hnswtune/" HNSWTUNE_VERSION);
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers);
    curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, self->detail);
    curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, receive);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, self);
    if (request->body)
        curl_easy_setopt(curl, CURLOPT_POSTFIELDS, request->body);
    if (request->method || request->body)
        curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, request->method ? request->method : "GET");
    if (request->session) {
        curl_easy_setopt(curl, CURLOPT_SOCKOPTFUNCTION, limit_silence);
        /* One exchange at a time gains nothing from HTTP/2. */
        curl_easy_setopt(curl, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    }
    if (request->ca_file) {
        curl_easy_setopt(curl, CURLOPT_CAINFO, request->ca_file);
        curl_easy_setopt(curl, CURLOPT_CAPATH, NULL);
    }
}

static ht_code explain(const exchange *self, CURLcode result) {
    const char *detail = *self->detail ? self->detail : curl_easy_strerror(result);
    if (result == CURLE_OK || self->code != HT_OK)
        return self->code;
    if (result == CURLE_SSL_CACERT_BADFILE)
        return ht_fail(self->err, HT_EINPUT, "give a readable PEM file",
                       "cannot use the CA file: %s", detail);
    if (result == CURLE_PEER_FAILED_VERIFICATION)
        return ht_fail(self->err, HT_EREFUSED, "check the CA file and the host's name",
                       "cannot trust %s: %s", self->peer, detail);
    return ht_fail(self->err, HT_EUNAVAILABLE, "check the address, and that the server is up",
                   "cannot reach %s: %s", self->peer, detail);
}

/* Through the multi interface, since the easy one looks up only once a second. */
static ht_code perform(exchange *self, CURLM *multi) {
    CURLMcode fault = curl_multi_add_handle(multi, self->curl);
    ht_code code = HT_OK;
    int running = 1, queued, ready = 0;
    double heard_s = ht_clock_s();
    while (!fault && running && (code = ht_stop_check(self->request->stop, self->err)) == HT_OK) {
        fault = curl_multi_perform(multi, &running);
        int wait_ms = ht_clock_s() - heard_s < QUIET_AFTER_S ? STOP_POLL_MS : QUIET_POLL_MS;
        if (!fault && running)
            fault = curl_multi_poll(multi, NULL, 0, wait_ms, &ready);
        if (ready)
            heard_s = ht_clock_s();
    }
    const CURLMsg *done = curl_multi_info_read(multi, &queued);
    if (code == HT_OK && done)
        code = explain(self, done->data.result);
    else if (code == HT_OK)
        code = ht_fail(self->err, HT_EINTERNAL, NULL, "libcurl: %s", curl_multi_strerror(fault));
    self->response->status = response_status(self->curl);
    curl_off_t retry_after_s = 0;
    curl_easy_getinfo(self->curl, CURLINFO_RETRY_AFTER, &retry_after_s);
    self->response->retry_after_s = (double)retry_after_s;
    curl_multi_remove_handle(multi, self->curl);
    return code;
}

ht_code ht_http_send(const ht_http_request *request, ht_http_response *out, ht_error *err) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_curl);
    *out = (ht_http_response){0};
    exchange self = {.request = request, .response = out, .err = err};
    HT_TRY(name_peer(&self));

    struct curl_slist *headers = NULL;
    ht_code code = list_headers(request->headers, &headers, err);
    if (code == HT_OK) {
        ht_http_session own = {0}, *session = request->session ? request->session : &own;
        prepare(session, request->ca_file);
        self.curl = ht_allocated(curl_easy_init());
        configure(&self, headers);
        code = perform(&self, session->multi);
        curl_easy_cleanup(self.curl);
        /* A server in trouble may have a healthy twin behind the same address. */
        if (session == &own || code != HT_OK || out->status >= 500)
            disconnect(session);
    }
    curl_slist_free_all(headers);
    if (code == HT_OK)
        ht_text_add_bytes(&out->body, "", 0);
    else
        ht_text_free(&out->body);
    return code;
}

void ht_http_response_free(ht_http_response *response) {
    ht_text_free(&response->body);
    response->status = 0;
}
