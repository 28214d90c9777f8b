#include "job/connect.h"

ht_code ht_job_connect(const ht_options *options, const ht_stop *stop, ht_milvus **out,
                       ht_error *err) {
    ht_milvus_config config = {.uri = options->uri,
                               .token = options->token,
                               .token_file = options->token_file,
                               .ca_file = options->tls_ca_file,
                               .cert_file = options->tls_cert_file,
                               .key_file = options->tls_key_file,
                               .server_name = options->tls_server_name,
                               .call_timeout_s = options->call_timeout_s,
                               .retry_for_s = options->retry_for_s};
    return ht_milvus_connect(&config, stop, out, err);
}

ht_strings ht_job_metrics_urls(const ht_options *options, const ht_milvus *milvus) {
    ht_strings urls = {0};
    for (size_t i = 0; i < options->metrics_urls.count; i++)
        ht_strings_add(&urls, "%s", options->metrics_urls.items[i]);
    if (!ht_options_given(options, "metrics-url") && !ht_milvus_is_lite(milvus))
        ht_strings_add(&urls, "http://%s:9091", ht_milvus_host(milvus));
    return urls;
}
