#include "operator/http/server.h"

#include <errno.h>
#include <microhttpd.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/log.h"
#include "common/memory.h"
#include "common/units.h"
#include "job/stored.h"
#include "report/page.h"
#include "report/page/style.h"

#define PLAIN "text/plain; charset=utf-8"
#define PROMETHEUS "text/plain; version=0.0.4; charset=utf-8"
#define HTML "text/html; charset=utf-8"
#define NO_REPORT "no such report; / lists them"

/* Two full servers leave room for the rest of the operator under the usual limit of 1,024 files. */
enum { MOST_CLIENTS = 256, MOST_CLOSING = 32, IDLE_TIMEOUT_S = 10 };

struct ht_server {
    struct MHD_Daemon *daemon;
    ht_metrics *metrics; /* NULL if it serves reports */
    const ht_history_options *history;
    /* Least recently active first. Only the daemon's one thread uses them. */
    struct MHD_Connection *clients[MOST_CLIENTS];
    size_t client_count;
};

typedef struct {
    unsigned status;
    char *body; /* libmicrohttpd frees it */
    const char *type;
} http_reply;

static http_reply plain(unsigned status, const char *words) {
    return (http_reply){status, ht_format("%s\n", words), PLAIN};
}

static http_reply answer_for_metrics(ht_metrics *metrics, const char *path) {
    if (strcmp(path, "/metrics") == 0)
        return (http_reply){MHD_HTTP_OK, ht_metrics_print(metrics), PROMETHEUS};
    if (strcmp(path, "/healthz") != 0)
        return plain(MHD_HTTP_NOT_FOUND, "try /healthz or /metrics");
    return ht_metrics_healthy(metrics) ? plain(MHD_HTTP_OK, "ok")
                                       : plain(MHD_HTTP_SERVICE_UNAVAILABLE, "stuck");
}

/* The cause is only logged, since it names the history's file or host. */
static http_reply unavailable(const ht_error *cause) {
    ht_log(HT_LOG_WARNING, "Cannot serve a report: %s", cause->message);
    return plain(MHD_HTTP_SERVICE_UNAVAILABLE,
                 "the history cannot be read; the operator's log says why");
}

static http_reply index_page(const ht_history_options *history) {
    cJSON *list = NULL;
    ht_error err;
    if (ht_stored_list_latest(history, &list, &err) != HT_OK)
        return unavailable(&err);
    char *page = ht_report_index(ht_json_get(list, "runs"));
    cJSON_Delete(list);
    return (http_reply){MHD_HTTP_OK, page, HTML};
}

static http_reply report_page(const ht_history_options *history, const char *command,
                              const char *request) {
    cJSON *result = NULL;
    ht_error err;
    if (ht_name_fits_data(request) &&
        ht_stored_latest(history, command, request, &result, &err) != HT_OK)
        return unavailable(&err);
    if (!result)
        return plain(MHD_HTTP_NOT_FOUND, NO_REPORT);
    cJSON *timeline = ht_stored_timeline(history, result);
    char *page = ht_report_page(result, timeline);
    cJSON_Delete(timeline);
    cJSON_Delete(result);
    return (http_reply){MHD_HTTP_OK, page, HTML};
}

static http_reply answer_for_reports(const ht_history_options *history, const char *path) {
    if (strcmp(path, "/") == 0)
        return index_page(history);
    if (ht_text_starts_with(path, "/tune/"))
        return report_page(history, "tune", path + strlen("/tune/"));
    if (ht_text_starts_with(path, "/audit/"))
        return report_page(history, "audit", path + strlen("/audit/"));
    return plain(MHD_HTTP_NOT_FOUND, NO_REPORT);
}

static void forget_client(ht_server *server, const struct MHD_Connection *connection) {
    size_t kept = 0;
    for (size_t i = 0; i < server->client_count; i++)
        if (server->clients[i] != connection)
            server->clients[kept++] = server->clients[i];
    server->client_count = kept;
}

/* Evicts the oldest client if full. An idle time-out is not enough, since any byte resets it. */
static void put_client_last(ht_server *server, struct MHD_Connection *connection) {
    forget_client(server, connection);
    if (server->client_count == MOST_CLIENTS) {
        struct MHD_Connection *oldest = server->clients[0];
        /* The daemon sees the end of the stream, and closes the socket itself. */
        shutdown(MHD_get_connection_info(oldest, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd,
                 SHUT_RDWR);
        forget_client(server, oldest);
    }
    server->clients[server->client_count++] = connection;
}

static void on_connection(void *context, struct MHD_Connection *connection, void **state,
                          enum MHD_ConnectionNotificationCode event) {
    (void)state;
    if (event == MHD_CONNECTION_NOTIFY_STARTED)
        put_client_last(context, connection);
    else
        forget_client(context, connection);
}

static enum MHD_Result respond(struct MHD_Connection *connection, http_reply reply) {
    struct MHD_Response *response = ht_allocated(
        MHD_create_response_from_buffer(strlen(reply.body), reply.body, MHD_RESPMEM_MUST_FREE));
    /* Only a header can forbid framing. */
    char *policy = ht_format("%s; frame-ancestors 'none'", ht_report_policy);
    const char *const headers[][2] = {
        {"Content-Type", reply.type},
        {"Content-Security-Policy", policy},
        {"X-Content-Type-Options", "nosniff"},
        {"Cache-Control", "no-store"},
        {"Allow", "GET, HEAD"},
    };
    for (size_t i = 0; i < HT_COUNT(headers); i++)
        MHD_add_response_header(response, headers[i][0], headers[i][1]);
    free(policy);
    enum MHD_Result result = MHD_queue_response(connection, reply.status, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **state) {
    (void)version, (void)upload, (void)upload_size, (void)state;
    ht_server *server = context;
    put_client_last(server, connection);
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
        return respond(connection, plain(MHD_HTTP_METHOD_NOT_ALLOWED, "use GET"));
    return respond(connection, server->metrics ? answer_for_metrics(server->metrics, path)
                                               : answer_for_reports(server->history, path));
}

static ht_code listen_at(const char *host, const char *port, int *out, ht_error *err) {
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM}, *found = NULL;
    int failure = getaddrinfo(host, port, &hints, &found), on = 1, off = 0;
    if (failure)
        return ht_fail(err, HT_EINPUT, "give an address of this host", "cannot resolve %s: %s",
                       host, gai_strerror(failure));
    int fd = socket(found->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    bool listening = fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
                     (found->ai_family != AF_INET6 ||
                      setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off) == 0) &&
                     bind(fd, found->ai_addr, found->ai_addrlen) == 0 && listen(fd, SOMAXCONN) == 0;
    if (!listening)
        ht_error_set(err, HT_EINPUT, "choose another address, or `off`",
                     "cannot listen on port %s: %s", port, strerror(errno));
    if (!listening && fd >= 0)
        close(fd);
    freeaddrinfo(found);
    *out = fd;
    return listening ? HT_OK : HT_EINPUT;
}

static ht_code open_socket(const char *address, int *out, ht_error *err) {
    const char *colon = strrchr(address, ':');
    int64_t port;
    if (!colon || ht_parse_integer(colon + 1, 1, 65535, &port, err) != HT_OK)
        return ht_fail(err, HT_EINPUT, "write HOST:PORT, :PORT or off", "\"%s\" is no address",
                       address);
    if (colon == address) /* both families, unless the host has no IPv6 */
        return listen_at("::", colon + 1, out, err) == HT_OK
                   ? HT_OK
                   : listen_at("0.0.0.0", colon + 1, out, err);
    int brackets = address[0] == '[' && colon[-1] == ']';
    char *host = ht_format("%.*s", (int)(colon - address) - 2 * brackets, address + brackets);
    ht_code code = listen_at(host, colon + 1, out, err);
    free(host);
    return code;
}

bool ht_server_is_off(const char *address) {
    return !address || strcmp(address, "off") == 0;
}

ht_code ht_server_start(const ht_options *options, ht_metrics *metrics, ht_server **out,
                        ht_error *err) {
    const char *address = metrics ? options->operating.listen : options->operating.listen_reports;
    *out = NULL;
    if (ht_server_is_off(address))
        return HT_OK;
    int fd = -1;
    if (open_socket(address, &fd, err) != HT_OK)
        return ht_wrap(err, "%s", metrics ? "--listen" : "--listen-reports");
    ht_server *server = ht_alloc(1, sizeof *server);
    *server = (ht_server){.metrics = metrics, .history = &options->history};
    server->daemon = MHD_start_daemon(
        MHD_USE_AUTO_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, answer, server,
        MHD_OPTION_LISTEN_SOCKET, fd, MHD_OPTION_NOTIFY_CONNECTION, on_connection, server,
        MHD_OPTION_CONNECTION_LIMIT, (unsigned)(MOST_CLIENTS + MOST_CLOSING),
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_TIMEOUT_S, MHD_OPTION_END);
    if (!server->daemon) {
        free(server);
        return ht_fail(err, HT_EINTERNAL, NULL, "cannot start the HTTP server");
    }
    *out = server;
    ht_log(HT_LOG_INFO, "Serving %s on %s", metrics ? "/healthz and /metrics" : "reports", address);
    return HT_OK;
}

void ht_server_stop(ht_server *server) {
    if (server)
        MHD_stop_daemon(server->daemon);
    free(server);
}
