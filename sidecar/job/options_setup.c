/* The options for whoever runs the program: addresses, files and secrets. */
#include <stddef.h>

#include "common/memory.h"
#include "job/options.h"

#define AT(field) offsetof(ht_options, field)

static const ht_option connection[] = {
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
};

static const ht_option trials[] = {
    {"metrics-url", "URL,...", HT_OPTION_LIST, AT(metrics_urls),
     .help = "Metrics of the nodes that build indexes; port 9091 of Milvus's host if left out, "
             "and none if empty. dns+http://HOST:PORT stands for every address of HOST",
     .commands = "tune sweep operator check"},
    {"trial-uri", "URL", HT_OPTION_TEXT, AT(trial_uri),
     .help = "Another Milvus to build trials on, so that production is only read"},
    {"trial-token", "SECRET", HT_OPTION_SECRET, AT(trial_token), .help = "Token of that Milvus"},
    {"trial-token-file", "FILE", HT_OPTION_TEXT, AT(trial_token_file),
     .help = "File that holds its token"},
    {"scratch-database", "NAME", HT_OPTION_NAME, AT(scratch_database), "hnswtune",
     .help = "Database for trial collections; the source's, if it cannot be made"},
    {"resource-group", "NAME", HT_OPTION_NAME, AT(resource_group),
     .help = "Resource group that trial collections are loaded into",
     .commands = "tune sweep operator"},
};

static const ht_option reading[] = {
    {"max-read-size", "SIZE", HT_OPTION_BYTES, AT(max_read_bytes), "64GiB",
     .help = "Most vectors to read for exact neighbours; beyond that they are estimated"},
    {"queries", "FILE", HT_OPTION_TEXT, AT(queries), .help = "File of real queries"},
};

static const ht_option output[] = {
    {"json", NULL, HT_OPTION_SWITCH, AT(json), .help = "Print the result as JSON",
     .commands = "audit tune report annotate check clean history"},
    {"report", "FILE.html", HT_OPTION_TEXT, AT(report),
     .help = "Also write the result as one page, with charts"},
    {"quiet", NULL, HT_OPTION_SWITCH, AT(quiet), .help = "Show no progress",
     .commands = "audit tune report sweep"},
};

const ht_option_group ht_connection_group = {"Connection", connection, HT_COUNT(connection), false,
                                             "audit tune sweep operator annotate check clean"};
const ht_option_group ht_trials_group = {"Trials", trials, HT_COUNT(trials), false,
                                         "tune sweep operator check clean"};
const ht_option_group ht_reading_group = {"Reading", reading, HT_COUNT(reading), false,
                                          "audit tune sweep operator"};
const ht_option_group ht_output_group = {"Output", output, HT_COUNT(output), false,
                                         "audit tune report"};
