#include <netinet/in.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/http.h"
#include "tests/unit/support/check.h"

/* Serves one connection on loopback: sends `reply` at once, and listens until the client leaves. */
typedef struct {
    int listener;
    const char *reply;
    char heard[1024];
} server;

static void *serve(void *context) {
    server *self = context;
    int peer = accept(self->listener, NULL, NULL);
    size_t used = 0;
    for (ssize_t got; (got = read(peer, self->heard + used, sizeof self->heard - 1 - used)) > 0;) {
        if (used == 0)
            send(peer, self->reply, strlen(self->reply), MSG_NOSIGNAL);
        used += (size_t)got;
    }
    close(peer);
    return NULL;
}

/* Returns the port. */
static int listen_on_loopback(int *listener) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    *listener = socket(AF_INET, SOCK_STREAM, 0);
    assert_int_equal(bind(*listener, (struct sockaddr *)&address, size), 0);
    assert_int_equal(listen(*listener, 1), 0);
    assert_int_equal(getsockname(*listener, (struct sockaddr *)&address, &size), 0);
    return ntohs(address.sin_port);
}

static ht_code ask(server *self, ht_http_request request, ht_http_response *out, ht_error *err) {
    int port = listen_on_loopback(&self->listener);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, serve, self), 0);
    char url[64];
    snprintf(url, sizeof url, "http://user:secret@127.0.0.1:%d/path", port);
    request.url = url;
    ht_code code = ht_http_send(&request, out, err);
    shutdown(self->listener, SHUT_RDWR);
    pthread_join(thread, NULL);
    close(self->listener);
    return code;
}

static ht_code take_and_fail(void *context, const char *bytes, size_t length, ht_error *err) {
    ht_text_add_bytes(context, bytes, length);
    return ht_fail(err, HT_EINPUT, NULL, "enough");
}

static void a_request_goes_out_and_a_redirect_comes_back(void **state) {
    (void)state;
    server peer = {.reply = "HTTP/1.1 302 Found\r\nLocation: /x\r\nContent-Length: 2\r\n\r\nno"};
    ht_strings headers = {0};
    ht_strings_add(&headers, "X-Test: 1");
    ht_http_request request = {
        .method = "PATCH", .headers = &headers, .body = "{}", .take = take_and_fail};
    ht_http_response response;
    ht_error err;
    check_ok(ask(&peer, request, &response, &err), &err);
    assert_int_equal(response.status, 302);
    assert_string_equal(response.body.data, "no");
    check_contains(peer.heard, "PATCH /path ");
    check_contains(peer.heard, "X-Test: 1\r\n");
    check_contains(peer.heard, "\r\n\r\n{}");
    ht_http_response_free(&response);

    ht_strings_add(&headers, "X-Test: 1\r\nX-More: 2");
    assert_int_equal(ask(&peer, request, &response, &err), HT_EINPUT);
    ht_strings_free(&headers);
}

static void an_unfinished_body_ends_by_each_limit(void **state) {
    (void)state;
    ht_text taken = {0};
    ht_stop stop = {.deadline_s = ht_clock_s() + 0.1};
    const struct {
        ht_http_request request;
        ht_code want;
    } cases[] = {
        {{.stop = &stop}, HT_EBUDGET},
        {{.timeout_s = 0.05}, HT_EUNAVAILABLE},
        {{.max_bytes = 3}, HT_EREFUSED},
        {{.take = take_and_fail, .context = &taken}, HT_EINPUT},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        server peer = {.reply = "HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\npart"};
        ht_http_response response;
        ht_error err;
        assert_int_equal(ask(&peer, cases[i].request, &response, &err), cases[i].want);
        assert_null(strstr(err.message, "secret"));
    }
    assert_string_equal(taken.data, "part");
    ht_text_free(&taken);
}

/* Answers with the connection's number, and hangs up on its third request without an answer. */
static void *serve_two_each(void *context) {
    const int *listener = context;
    for (int number = 1, peer; (peer = accept(*listener, NULL, NULL)) >= 0; number++) {
        char heard[1024], reply[64];
        snprintf(reply, sizeof reply, "HTTP/1.1 200 OK\r\nContent-Length: 1\r\n\r\n%d", number);
        for (int asked = 1; read(peer, heard, sizeof heard) > 0 && asked < 3; asked++)
            send(peer, reply, strlen(reply), MSG_NOSIGNAL);
        close(peer);
    }
    return NULL;
}

static void check_answer(const ht_http_request *request, const char *want) {
    ht_http_response response;
    ht_error err;
    check_ok(ht_http_send(request, &response, &err), &err);
    assert_string_equal(response.body.data, want);
    ht_http_response_free(&response);
}

static void a_session_reconnects_only_for_a_dead_peer_or_a_new_authority(void **state) {
    (void)state;
    int listener;
    char url[64], ca_file[] = "/tmp/hnswtune-ca-XXXXXX";
    snprintf(url, sizeof url, "http://127.0.0.1:%d/", listen_on_loopback(&listener));
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, serve_two_each, &listener), 0);
    int authority = mkstemp(ca_file);
    ht_http_request request = {.method = "PUT",
                               .url = url,
                               .body = "{}",
                               .ca_file = ca_file,
                               .session = ht_http_session_new()};
    check_answer(&request, "1");
    check_answer(&request, "1");
    check_answer(&request, "2");
    assert_int_equal(write(authority, "new", 3), 3);
    check_answer(&request, "3");
    check_answer(&request, "3");

    ht_http_session_free(request.session);
    close(authority);
    unlink(ca_file);
    shutdown(listener, SHUT_RDWR);
    pthread_join(thread, NULL);
    close(listener);
}

static void other_schemes_are_refused(void **state) {
    (void)state;
    ht_http_response response;
    ht_error err;
    assert_int_equal(ht_http_send(&(ht_http_request){.url = "file:///dev/null"}, &response, &err),
                     HT_EINPUT);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_request_goes_out_and_a_redirect_comes_back),
        cmocka_unit_test(an_unfinished_body_ends_by_each_limit),
        cmocka_unit_test(a_session_reconnects_only_for_a_dead_peer_or_a_new_authority),
        cmocka_unit_test(other_schemes_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
