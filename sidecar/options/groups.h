/* The options' values, in the groups that the steps of a job take. */
#ifndef HT_OPTIONS_GROUPS_H
#define HT_OPTIONS_GROUPS_H

#include <stdint.h>

#include "common/text.h"
#include "index/search_params.h"
#include "search/target.h"

/* What is searched, and how the application searches it. */
typedef struct {
    const char *database, *collection, *field, *filter;
    ht_strings partitions;
    int64_t k, ef, concurrency, batch;
    const char *search_params;
    ht_search_params sent; /* from that text; its ef, if any, is moved to `ef` */
    int consistency;       /* an ht_consistency */
    bool consistency_given;
    const char *queries, *query_collection;
    int64_t query_count;
    bool query_count_given;
    double max_read_bytes;
} ht_workload_options;

/* How to measure and search. */
typedef struct {
    ht_search_space space;
    int strategy;
    ht_strings index_types;
    unsigned ablations; /* from `without` */
    ht_strings without;
    int hardness; /* HT_HARDNESS_EFFORT or HT_HARDNESS_STEINER */
    double budget_s, timing_s, min_gain, retune_tolerance;
    int64_t trial_rows, seed;
    double max_trial_bytes; /* no option of its own: the operator's cap; 0 for none */
} ht_search_options;

/* The collection's Milvus, and where trials are built. */
typedef struct {
    const char *uri, *token, *token_file;
    const char *tls_ca_file, *tls_cert_file, *tls_key_file, *tls_server_name;
    double call_timeout_s, retry_for_s;
    const char *trial_uri, *trial_token, *trial_token_file;
    const char *scratch_database, *resource_group;
    ht_strings metrics_urls;
    bool metrics_given;
} ht_server_options;

enum { HT_ENGINE_MILVUS, HT_ENGINE_HNSWLIB, HT_ENGINE_FAISS };

/* What is tuned when it is not a collection. */
typedef struct {
    const char *data, *replay, *save_index;
    int metric; /* an ht_metric */
    bool metric_given;
    int engine;
    int64_t threads;  /* 0 for one a core */
    int simd;         /* an ht_simd */
    int replay_noise; /* an ht_noise */
} ht_input_options;

typedef struct {
    const char *location; /* NULL for the default file */
    const char *earlier;
    double keep_s;
    bool fresh;
    int64_t limit;
} ht_history_options;

bool ht_history_is_off(const ht_history_options *options);

typedef struct {
    const char *output;
    ht_strings m_values, efc_values, ef_values;
} ht_sweep_options;

#define HT_MAX_IN_FLIGHT 1000000000 /* more than any batch, concurrency and k come to */

typedef struct {
    const char *kube_url, *kube_token_file, *kube_ca_file, *kube_namespace;
    const char *requests_configmap, *recommendations_configmap, *lease, *identity;
    double lease_duration_s, poll_interval_s, audit_interval_s;
    const char *listen, *listen_reports, *window;
    double max_budget_s, max_timing_s, max_trial_bytes;
    int64_t max_ef, max_in_flight;
    int log_format; /* 0 for text, 1 for JSON */
    bool once;

    const char *name;
    bool remove;
} ht_operator_options;

typedef struct {
    bool json, quiet, verbose;
    const char *report;
} ht_output_options;

#endif
