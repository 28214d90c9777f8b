/* The options for whoever runs the program: addresses, files and secrets. */
#include <stddef.h>

#include "common/memory.h"
#include "job/options.h"

#define AT(field) offsetof(ht_options, field)

static const ht_option setup[] = {
    {"uri", "URL", HT_OPTION_TEXT, AT(uri), "http://localhost:19530",
     .help = "Address of Milvus; https:// turns TLS on"},
    {"token", "SECRET", HT_OPTION_SECRET, AT(token),
     .help = "USER:PASSWORD or an API key; prefer the variable or token-file"},
    {"token-file", "FILE", HT_OPTION_TEXT, AT(token_file),
     .help = "File that holds the token; it may be replaced while in use"},
    {"tls-ca-file", "FILE", HT_OPTION_TEXT, AT(tls_ca_file),
     .help = "Authority that signed Milvus's certificate"},
    {"tls-cert-file", "FILE", HT_OPTION_TEXT, AT(tls_cert_file),
     .help = "Client certificate, for mutual TLS"},
    {"tls-key-file", "FILE", HT_OPTION_TEXT, AT(tls_key_file), .help = "Key of that certificate"},
    {"tls-server-name", "HOST", HT_OPTION_TEXT, AT(tls_server_name),
     .help = "Name to expect in Milvus's certificate"},
    {"call-timeout", "DURATION", HT_OPTION_SECONDS, AT(call_timeout_s), "60s",
     .help = "Time allowed for one call to Milvus"},
    {"retry-for", "DURATION", HT_OPTION_SECONDS, AT(retry_for_s), "60s",
     .help = "How long a passing fault of Milvus is waited out"},
    {"metrics-url", "URL,...", HT_OPTION_LIST, AT(metrics_urls),
     .help = "Metrics of the nodes that build indexes; port 9091 of Milvus's host if left out, "
             "and none if empty. dns+http://HOST:PORT stands for every address of HOST"},
    {"trial-uri", "URL", HT_OPTION_TEXT, AT(trial_uri),
     .help = "Another Milvus to build trials on, so that production is only read"},
    {"trial-token", "SECRET", HT_OPTION_SECRET, AT(trial_token), .help = "Its token"},
    {"trial-token-file", "FILE", HT_OPTION_TEXT, AT(trial_token_file),
     .help = "File that holds its token"},
    {"scratch-database", "NAME", HT_OPTION_NAME, AT(scratch_database), "hnswtune",
     .help = "Database for trial collections; the source's, if it cannot be made"},
    {"resource-group", "NAME", HT_OPTION_NAME, AT(resource_group),
     .help = "Resource group that trial collections are loaded into"},
    {"max-read-size", "SIZE", HT_OPTION_BYTES, AT(max_read_bytes), "64GiB",
     .help = "Most vectors to read for exact neighbours; beyond that they are estimated"},
    {"queries", "FILE", HT_OPTION_TEXT, AT(queries), .help = "File of real queries"},
};

static const ht_option output[] = {
    {"json", NULL, HT_OPTION_SWITCH, AT(json), .help = "Print the result as JSON"},
    {"report", "FILE.html", HT_OPTION_TEXT, AT(report),
     .help = "Also write the result of audit, tune or report as one page, with charts"},
    {"quiet", NULL, HT_OPTION_SWITCH, AT(quiet), .help = "Show no progress"},
};

const ht_option_group ht_setup_group = {"Set-up", setup, HT_COUNT(setup), false};
const ht_option_group ht_output_group = {"Output", output, HT_COUNT(output), false};
