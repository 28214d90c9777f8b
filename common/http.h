/* One HTTP or HTTPS exchange. Redirects are not followed, and proxy variables are ignored. */
#ifndef HT_COMMON_HTTP_H
#define HT_COMMON_HTTP_H

#include "common/clock.h"
#include "common/error.h"
#include "common/text.h"

/* Keeps a connection from one exchange to the next, for one thread at a time. It connects anew
 * after a failure, and when the CA file has changed. A request that finds the connection dead is
 * sent again, so it must be safe to repeat. */
typedef struct ht_http_session ht_http_session;
ht_http_session *ht_http_session_new(void);
void ht_http_session_free(ht_http_session *session);

/* All but `url` may be left 0. */
typedef struct {
    const char *method; /* NULL means GET */
    const char *url;
    const ht_strings *headers; /* each "Name: value" */
    const char *body;
    const char *ca_file; /* trusted in place of the system's authorities */
    double timeout_s;    /* of the whole exchange; 0 means 30 */
    size_t max_bytes;    /* of a body that is kept; 0 means 16 MiB */
    const ht_stop *stop; /* noticed within 50 ms, or 500 ms once the server is silent for 2 s */
    ht_http_session *session; /* NULL means a connection for this exchange alone */
    /* Takes the body of a 2xx response piece by piece as it arrives, and then none is kept.
     * A failure ends the exchange, and is passed on. */
    ht_code (*take)(void *context, const char *bytes, size_t length, ht_error *err);
    void *context;
} ht_http_request;

typedef struct {
    int status;
    double retry_after_s; /* what Retry-After asks for; 0 without one */
    ht_text body;         /* after a success, `data` is never NULL */
} ht_http_response;

/* Any status is a success. Fails with HT_EINPUT (the URL, a header or the CA file), HT_EREFUSED
 * (an untrusted certificate, a body too large), HT_EUNAVAILABLE, or what `stop` or `take` gives.
 * Messages name the host and port, never a password or a header. *out is always safe to free. */
ht_code ht_http_send(const ht_http_request *request, ht_http_response *out, ht_error *err);
void ht_http_response_free(ht_http_response *response);

#endif
