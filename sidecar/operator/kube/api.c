#include "operator/kube/api.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"

#define ACCOUNT "/var/run/secrets/kubernetes.io/serviceaccount/"

enum { DEFAULT_TIMEOUT_S = 15, MOST_ATTEMPTS = 4, LONGEST_PAUSE_S = 10 };

static ht_code find_server(const ht_operator_options *options, ht_kube *kube, ht_error *err) {
    kube->token_file = options->kube_token_file;
    kube->ca_file = options->kube_ca_file;
    if (options->kube_url) { /* the Pod's token is never sent to an address given by hand */
        kube->url = ht_strdup(options->kube_url);
        for (size_t end = strlen(kube->url); end > 0 && kube->url[end - 1] == '/'; end--)
            kube->url[end - 1] = '\0';
        if (ht_text_starts_with(kube->url, "https://") || ht_text_starts_with(kube->url, "http://"))
            return HT_OK;
        return ht_fail(err, HT_EINPUT, "write it as https://HOST:PORT",
                       "--kube-url: it is not an HTTP URL");
    }
    const char *host = getenv("KUBERNETES_SERVICE_HOST"), *port = getenv("KUBERNETES_SERVICE_PORT");
    if (!host || !*host || !port || !*port)
        return ht_fail(err, HT_EINPUT,
                       "give --kube-url, --kube-token-file, --kube-ca-file and --namespace",
                       "cannot find Kubernetes: this is not a Pod");
    bool brackets = strchr(host, ':') != NULL;
    kube->url =
        ht_format("https://%s%s%s:%s", brackets ? "[" : "", host, brackets ? "]" : "", port);
    kube->token_file = kube->token_file ? kube->token_file : ACCOUNT "token";
    kube->ca_file = kube->ca_file ? kube->ca_file : ACCOUNT "ca.crt";
    return HT_OK;
}

static ht_code read_trimmed(const char *path, char **out, ht_error *err) {
    char *text = NULL;
    HT_TRY(ht_text_read_file(path, HT_MIB, &text, err));
    *out = ht_strdup(ht_text_trim(text));
    free(text);
    return HT_OK;
}

static ht_code check_readable(const char *flag, const char *path, ht_error *err) {
    char *text = NULL;
    if (path && read_trimmed(path, &text, err) != HT_OK)
        return ht_wrap(err, "--%s", flag);
    free(text);
    return HT_OK;
}

ht_code ht_kube_check_name(const char *flag, const char *name, ht_error *err) {
    size_t length = name ? strlen(name) : 0;
    if (length > 0 && length <= 253 && !strchr("-.", name[0]) && !strchr("-.", name[length - 1]) &&
        strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789-.") == length)
        return HT_OK;
    return ht_fail(err, HT_EINPUT, "use lower-case letters, digits, - and .",
                   "--%s: \"%s\" is not a Kubernetes name", flag, name ? name : "");
}

ht_code ht_kube_open(const ht_operator_options *options, ht_kube *out, ht_error *err) {
    *out = (ht_kube){0};
    HT_TRY(find_server(options, out, err));
    if (options->kube_namespace)
        out->namespace_name = ht_strdup(options->kube_namespace);
    else if (options->kube_url ||
             read_trimmed(ACCOUNT "namespace", &out->namespace_name, err) != HT_OK)
        return ht_fail(err, HT_EINPUT, "give --namespace", "the namespace is not known");
    HT_TRY(ht_kube_check_name("namespace", out->namespace_name, err));
    HT_TRY(check_readable("kube-token-file", out->token_file, err));
    return check_readable("kube-ca-file", out->ca_file, err);
}

void ht_kube_free(ht_kube *kube) {
    free(kube->url);
    free(kube->namespace_name);
    *kube = (ht_kube){0};
}

static ht_code send_once(const ht_kube *kube, const ht_kube_call *call, ht_http_response *response,
                         ht_error *err) {
    char *token = NULL;
    if (kube->token_file)
        HT_TRY(read_trimmed(kube->token_file, &token, err));
    ht_strings headers = {0};
    ht_strings_add(&headers, "Accept: application/json");
    if (token)
        ht_strings_add(&headers, "Authorization: Bearer %s", token);
    if (call->body)
        ht_strings_add(&headers, "Content-Type: %s",
                       call->content_type ? call->content_type : "application/json");
    char *url = ht_format("%s/%s/namespaces/%s/%s", kube->url, call->group, kube->namespace_name,
                          call->path);
    char *body = call->body ? ht_allocated(cJSON_PrintUnformatted(call->body)) : NULL;
    ht_http_request request = {.method = call->method,
                               .url = url,
                               .headers = &headers,
                               .body = body,
                               .ca_file = kube->ca_file,
                               .timeout_s =
                                   call->timeout_s > 0 ? call->timeout_s : DEFAULT_TIMEOUT_S,
                               .stop = call->stop,
                               .session = call->session,
                               .take = call->take,
                               .context = call->context};
    ht_code code = ht_http_send(&request, response, err);
    free(body);
    free(url);
    free(token);
    ht_strings_free(&headers);
    return code;
}

static ht_code explain(const ht_http_response *response, ht_error *err) {
    int status = response->status;
    ht_code code = status == 429 || status >= 500 ? HT_EUNAVAILABLE : HT_EREFUSED;
    const char *hint = status == 401   ? "check the token"
                       : status == 403 ? "check the Role, and the names of the objects in it"
                       : status == 404 ? "check the address and the namespace"
                                       : "check the API server";
    cJSON *body = cJSON_Parse(response->body.data);
    ht_error_set(err, code, hint, "Kubernetes answered %d: %.400s", status,
                 ht_json_string(body, "message", ht_text_trim(response->body.data)));
    ht_text_make_printable(err->message);
    cJSON_Delete(body);
    return code;
}

static ht_code send_with_retries(const ht_kube *kube, const ht_kube_call *call,
                                 ht_http_response *response, ht_error *err) {
    for (int attempt = 1;; attempt++) {
        HT_TRY(send_once(kube, call, response, err));
        bool throttled = response->status == 429 && attempt < MOST_ATTEMPTS;
        bool rotated = response->status == 401 && attempt == 1;
        if (!throttled && !rotated)
            return HT_OK;
        double pause_s = throttled ? HT_CLAMP(response->retry_after_s, 1, LONGEST_PAUSE_S) : 0;
        if (ht_sleep(pause_s, call->stop, NULL) != HT_OK)
            return HT_OK; /* the answer says more than "out of time" */
        ht_http_response_free(response);
    }
}

ht_code ht_kube_send(const ht_kube *kube, ht_kube_call *call, cJSON **reply, ht_error *err) {
    ht_http_response response = {0};
    if (reply)
        *reply = NULL;
    ht_code code = send_with_retries(kube, call, &response, err);
    call->status = code == HT_OK ? response.status : 0;
    if (code == HT_EBUDGET)
        code = ht_fail(err, HT_EUNAVAILABLE, "check the API server",
                       "Kubernetes did not answer in time");
    else if (code == HT_OK && response.status / 100 != 2)
        code = explain(&response, err);
    if (code == HT_OK && reply) {
        *reply = cJSON_Parse(response.body.data);
        if (!*ht_kube_metadata(*reply, "resourceVersion")) {
            cJSON_Delete(*reply);
            *reply = NULL;
            code = ht_fail(err, HT_EREFUSED, "check --kube-url",
                           "the answer is not an object of Kubernetes");
        }
    }
    ht_http_response_free(&response);
    return code;
}

cJSON *ht_kube_object(const char *api_version, const char *kind, const char *name) {
    cJSON *object = ht_allocated(cJSON_CreateObject());
    ht_json_add_string(object, "apiVersion", api_version);
    ht_json_add_string(object, "kind", kind);
    ht_json_add_string(ht_allocated(cJSON_AddObjectToObject(object, "metadata")), "name", name);
    return object;
}

const char *ht_kube_metadata(const cJSON *object, const char *key) {
    return ht_json_string(ht_json_get(object, "metadata"), key, "");
}
