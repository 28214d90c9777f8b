#include "run/connect.h"

#include <netdb.h>
#include <stdlib.h>
#include <string.h>

#include "common/log.h"

static const char every_address[] = "dns+http://";

static ht_milvus_config source_config(const ht_server_options *servers) {
    return (ht_milvus_config){.uri = servers->uri,
                              .token = servers->token,
                              .token_file = servers->token_file,
                              .ca_file = servers->tls_ca_file,
                              .cert_file = servers->tls_cert_file,
                              .key_file = servers->tls_key_file,
                              .server_name = servers->tls_server_name,
                              .call_timeout_s = servers->call_timeout_s,
                              .retry_for_s = servers->retry_for_s};
}

ht_code ht_connect(const ht_server_options *servers, const ht_stop *stop, ht_milvus **out,
                   ht_error *err) {
    ht_milvus_config config = source_config(servers);
    return ht_milvus_connect(&config, stop, out, err);
}

ht_code ht_connect_for_trials(const ht_server_options *servers, const ht_stop *stop,
                              ht_milvus **out, ht_error *err) {
    if (!servers->trial_uri)
        return ht_connect(servers, stop, out, err);
    ht_milvus_config config = source_config(servers);
    config.uri = servers->trial_uri;
    config.server_name = NULL;
    /* Production's token is never sent to another server. */
    config.token = servers->trial_token;
    config.token_file = servers->trial_token_file;
    if (!ht_text_starts_with(config.uri, "https://"))
        config.ca_file = config.cert_file = config.key_file = NULL;
    if (ht_milvus_connect(&config, stop, out, err) == HT_OK)
        return HT_OK;
    if (err->code != HT_ECANCELLED)
        ht_hint(err, "check --trial-uri, and --trial-token or --trial-token-file");
    return ht_wrap(err, "the server for trials");
}

/* Each Pod behind a headless Service has an address, and metrics, of its own. */
static void add_every_address(ht_strings *urls, const char *host_and_rest) {
    size_t length = strcspn(host_and_rest, ":/");
    char *host = ht_format("%.*s", (int)length, host_and_rest);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM}, *found = NULL;
    int failure = getaddrinfo(host, NULL, &hints, &found);
    if (failure)
        ht_log(HT_LOG_WARNING, "cannot resolve %s for its metrics: %s", host,
               gai_strerror(failure));
    for (const struct addrinfo *at = failure ? NULL : found; at; at = at->ai_next) {
        char address[64];
        /* One family only, or a dual-stack Pod would count twice. */
        if (at->ai_family != found->ai_family ||
            getnameinfo(at->ai_addr, at->ai_addrlen, address, sizeof address, NULL, 0,
                        NI_NUMERICHOST) != 0)
            continue;
        bool brackets = at->ai_family == AF_INET6;
        char *url = ht_format("http://%s%s%s%s", brackets ? "[" : "", address, brackets ? "]" : "",
                              host_and_rest + length);
        if (!ht_strings_contain(urls, url))
            ht_strings_add(urls, "%s", url);
        free(url);
    }
    if (!failure)
        freeaddrinfo(found);
    free(host);
}

ht_strings ht_metrics_urls(const ht_server_options *servers, const ht_milvus *milvus) {
    ht_strings urls = {0};
    for (size_t i = 0; i < servers->metrics_urls.count; i++) {
        const char *url = servers->metrics_urls.items[i];
        if (ht_text_starts_with(url, every_address))
            add_every_address(&urls, url + strlen(every_address));
        else /* --uri does without a scheme too */
            ht_strings_add(&urls, "%s%s", strstr(url, "://") ? "" : "http://", url);
    }
    if (!servers->metrics_given && !ht_milvus_is_lite(milvus))
        ht_strings_add(&urls, "http://%s:9091", ht_milvus_host(milvus));
    return urls;
}
