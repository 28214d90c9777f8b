#include "operator/server.h"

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

enum { MOST_CONNECTIONS = 128, IDLE_TIMEOUT_S = 10 };

/* Takes over `body`. */
static enum MHD_Result respond(struct MHD_Connection *connection, unsigned status, char *body) {
    struct MHD_Response *response =
        ht_allocated(MHD_create_response_from_buffer(strlen(body), body, MHD_RESPMEM_MUST_COPY));
    free(body);
    MHD_add_response_header(response, "Content-Type", "text/plain; version=0.0.4; charset=utf-8");
    enum MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *path,
                              const char *method, const char *version, const char *upload,
                              size_t *upload_size, void **state) {
    (void)version, (void)upload, (void)upload_size, (void)state;
    ht_metrics *metrics = context;
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
        return respond(connection, MHD_HTTP_METHOD_NOT_ALLOWED, ht_strdup("use GET\n"));
    if (strcmp(path, "/metrics") == 0)
        return respond(connection, MHD_HTTP_OK, ht_metrics_print(metrics));
    if (strcmp(path, "/healthz") != 0)
        return respond(connection, MHD_HTTP_NOT_FOUND, ht_strdup("try /healthz or /metrics\n"));
    if (ht_metrics_healthy(metrics))
        return respond(connection, MHD_HTTP_OK, ht_strdup("ok\n"));
    return respond(connection, MHD_HTTP_SERVICE_UNAVAILABLE, ht_strdup("stuck\n"));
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
                     bind(fd, found->ai_addr, found->ai_addrlen) == 0 &&
                     listen(fd, MOST_CONNECTIONS) == 0;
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

ht_code ht_server_start(const char *address, ht_metrics *metrics, ht_server **out, ht_error *err) {
    *out = NULL;
    if (!address || strcmp(address, "off") == 0)
        return HT_OK;
    int fd = -1;
    if (open_socket(address, &fd, err) != HT_OK)
        return ht_wrap(err, "--listen");
    *out = MHD_start_daemon(MHD_USE_AUTO_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, answer,
                            metrics, MHD_OPTION_LISTEN_SOCKET, fd, MHD_OPTION_CONNECTION_LIMIT,
                            (unsigned)MOST_CONNECTIONS, MHD_OPTION_CONNECTION_TIMEOUT,
                            (unsigned)IDLE_TIMEOUT_S, MHD_OPTION_END);
    if (!*out)
        return ht_fail(err, HT_EINTERNAL, NULL, "cannot start the HTTP server");
    ht_log(HT_LOG_INFO, "Serving /healthz and /metrics on %s", address);
    return HT_OK;
}

void ht_server_stop(ht_server *server) {
    if (server)
        MHD_stop_daemon(server);
}
