/* The options for whoever runs the program: addresses, files and secrets. */
#include <stddef.h>
#include <string.h>

#include "common/memory.h"
#include "options/options.h"
#include "workload/parallel.h"

#define AT(field) offsetof(ht_options, field)

static const ht_option connection[] = {
    {"uri", "URL", HT_OPTION_TEXT, AT(servers.uri), "http://localhost:19530",
     .help = "Address of Milvus; https:// turns TLS on"},
    {"token", "SECRET", HT_OPTION_SECRET, AT(servers.token),
     .help = "USER:PASSWORD or an API key; prefer the variable or token-file"},
    {"token-file", "FILE", HT_OPTION_TEXT, AT(servers.token_file),
     .help = "File that holds the token; it may be replaced while in use"},
    {"tls-ca-file", "FILE", HT_OPTION_TEXT, AT(servers.tls_ca_file),
     .help = "Authority that signed Milvus's certificate"},
    {"tls-cert-file", "FILE", HT_OPTION_TEXT, AT(servers.tls_cert_file),
     .help = "Client certificate, for mutual TLS"},
    {"tls-key-file", "FILE", HT_OPTION_TEXT, AT(servers.tls_key_file),
     .help = "Key of that certificate"},
    {"tls-server-name", "HOST", HT_OPTION_TEXT, AT(servers.tls_server_name),
     .help = "Name to expect in Milvus's certificate"},
    {"call-timeout", "DURATION", HT_OPTION_SECONDS, AT(servers.call_timeout_s), "60s",
     .help = "Time allowed for one call to Milvus"},
    {"retry-for", "DURATION", HT_OPTION_SECONDS, AT(servers.retry_for_s), "60s",
     .help = "How long a passing fault of Milvus is waited out"},
};

static const ht_option trials[] = {
    {"metrics-url", "URL,...", HT_OPTION_LIST, AT(servers.metrics_urls),
     .help = "Metrics of the nodes that build indexes; port 9091 of Milvus's host if left out, "
             "and none if empty. dns+http://HOST:PORT stands for every address of HOST",
     .commands = "tune sweep operator check"},
    {"trial-uri", "URL", HT_OPTION_TEXT, AT(servers.trial_uri),
     .help = "Another Milvus to build trials on, so that production is only read"},
    {"trial-token", "SECRET", HT_OPTION_SECRET, AT(servers.trial_token),
     .help = "Token of that Milvus"},
    {"trial-token-file", "FILE", HT_OPTION_TEXT, AT(servers.trial_token_file),
     .help = "File that holds its token"},
    {"scratch-database", "NAME", HT_OPTION_NAME, AT(servers.scratch_database), "hnswtune",
     .help = "Database for trial collections; the source's, if it cannot be made"},
    {"resource-group", "NAME", HT_OPTION_NAME, AT(servers.resource_group),
     .help = "Resource group that trial collections are loaded into",
     .commands = "tune sweep operator"},
};

static const ht_option reading[] = {
    {"max-read-size", "SIZE", HT_OPTION_BYTES, AT(workload.max_read_bytes), "64GiB",
     .help = "Most vectors to read for exact neighbours; beyond that they are estimated"},
    {"queries", "FILE", HT_OPTION_TEXT, AT(workload.queries), .help = "File of real queries"},
};

static const ht_option output[] = {
    {"json", NULL, HT_OPTION_SWITCH, AT(output.json), .help = "Print the result as JSON",
     .commands = "audit tune report annotate check clean history"},
    {"report", "FILE.html", HT_OPTION_TEXT, AT(output.report),
     .help = "Also write the result as one page, with charts"},
    {"quiet", NULL, HT_OPTION_SWITCH, AT(output.quiet), .help = "Show no progress",
     .commands = "audit tune report sweep"},
    {"verbose", NULL, HT_OPTION_SWITCH, AT(output.verbose),
     .help = "Also log each probe, and each call that is retried or done without",
     .commands = "audit tune sweep operator annotate check clean"},
};

const ht_option_group ht_connection_group = {"Connection", connection, HT_COUNT(connection), false,
                                             "audit tune sweep operator annotate check clean"};
const ht_option_group ht_trials_group = {"Trials", trials, HT_COUNT(trials), false,
                                         "tune sweep operator check clean"};
const ht_option_group ht_reading_group = {"Reading", reading, HT_COUNT(reading), false,
                                          "audit tune sweep operator"};
const ht_option_group ht_output_group = {"Output", output, HT_COUNT(output), false,
                                         "audit tune report"};

static const ht_option input[] = {
    {"data", "FILE", HT_OPTION_TEXT, AT(input.data),
     .help = "Vectors that are in no collection yet"},
    {"metric", "L2|IP|COSINE", HT_OPTION_CHOICE, AT(input.metric), .help = "Their metric"},
    {"engine", "milvus|hnswlib|faiss", HT_OPTION_CHOICE, AT(input.engine), "milvus",
     .help = "What builds their indexes"},
    {"threads", "N", HT_OPTION_INTEGER, AT(input.threads), NULL,
     "Threads of hnswlib or Faiss for a build or a batch (default: one a core, up to 16)", .lo = 1,
     .hi = HT_MAX_THREADS},
    {"simd", "best|avx2|baseline", HT_OPTION_CHOICE, AT(input.simd), "best",
     .help = "The widest vector instructions that hnswlib may use"},
    {"save-index", "FILE", HT_OPTION_TEXT, AT(input.save_index),
     .help = "Where tune writes the best index of hnswlib or Faiss, built on all rows",
     .commands = "tune"},
    {"replay", "FILE", HT_OPTION_TEXT, AT(input.replay),
     .help = "Surface to play back on a simulated clock, with no server"},
    {"replay-noise", "none|quiet|drifting", HT_OPTION_CHOICE, AT(input.replay_noise), "none",
     .help = "Noise added to its timings"},
};

const ht_option_group ht_input_group = {"Other inputs", input, HT_COUNT(input), false,
                                        "tune sweep"};

static const ht_option history[] = {
    {"history", "FILE|URL", HT_OPTION_TEXT, AT(history.location),
     .help = "SQLite file or postgresql:// URL that runs are stored in, or none; "
             "hnswtune/history.db in $XDG_STATE_HOME or ~/.local/state if left out",
     .commands = "audit tune operator history report"},
    {"history-keep", "DURATION", HT_OPTION_SECONDS, AT(history.keep_s), "90d",
     .help = "Age at which stored runs expire, but for a collection's latest finished tune"},
    {"fresh", NULL, HT_OPTION_SWITCH, AT(history.fresh), .help = "Use nothing of earlier runs",
     .commands = "tune operator"},
    {"earlier", "FILE", HT_OPTION_TEXT, AT(history.earlier),
     .help = "JSON result of a tune to retune from, in place of the history's", .commands = "tune"},
    {"limit", "N", HT_OPTION_INTEGER, AT(history.limit), "20", "Most runs to list", .lo = 1,
     .hi = 100000, .commands = "history"},
};

const ht_option_group ht_history_group = {"History", history, HT_COUNT(history), false,
                                          "audit tune operator"};

bool ht_history_is_off(const ht_history_options *options) {
    return options->location && strcmp(options->location, "none") == 0;
}

static const ht_option sweep[] = {
    {"output", "FILE", HT_OPTION_TEXT, AT(sweep.output),
     .help = "Where the surface goes; standard output if left out"},
    {"m-values", "N,...", HT_OPTION_LIST, AT(sweep.m_values),
     .help = "Values of M to record, in place of a grid over --m-range"},
    {"efc-values", "N,...", HT_OPTION_LIST, AT(sweep.efc_values),
     .help = "Values of efConstruction to record, in place of a grid over --efc-range"},
    {"ef-values", "N,...", HT_OPTION_LIST, AT(sweep.ef_values),
     .help = "Values of ef to record, in place of a grid over --ef-range"},
};

const ht_option_group ht_sweep_group = {"Sweep", sweep, HT_COUNT(sweep), false, "sweep"};
