/* Every option's value. The tables that declare them are the files options_*.c. */
#ifndef HT_JOB_OPTIONS_H
#define HT_JOB_OPTIONS_H

#include "job/options_history.h"
#include "job/options_input.h"
#include "job/options_operator.h"
#include "job/options_sweep.h"
#include "search/search.h"

typedef struct {
    const ht_option *option;
    char *text;
} ht_given;

typedef struct {
    /* Target. `target.maximize` is set by ht_options_finish. */
    ht_target target;
    int maximize;
    double min_gain;
    int hardness; /* HT_HARDNESS_EFFORT or HT_HARDNESS_STEINER */

    /* Workload */
    const char *database, *collection, *field, *filter, *query_collection;
    ht_strings partitions;
    int64_t k, ef, query_count, concurrency, batch;
    int consistency; /* an ht_consistency, if it was given */

    /* Search */
    int strategy;
    ht_strings without;
    unsigned ablations; /* set from `without` by ht_options_finish */
    double budget_s, timing_s, retune_tolerance;
    ht_space space;
    int64_t trial_rows, seed;

    /* Set-up */
    const char *uri, *token, *token_file;
    const char *tls_ca_file, *tls_cert_file, *tls_key_file, *tls_server_name;
    ht_strings metrics_urls;
    const char *scratch_database, *resource_group, *queries;
    const char *trial_uri, *trial_token, *trial_token_file;
    double call_timeout_s, retry_for_s;
    double max_read_bytes;
    double max_trial_bytes; /* no option of its own: the operator's cap; 0 for none */

    /* Output */
    bool json, quiet;
    const char *report;

    ht_input_options input;
    ht_sweep_options sweep;
    ht_history_options history;
    ht_operator_options operating;

    ht_given *given; /* in the order set; owns the text that the fields above point into */
    size_t given_count, given_capacity;
} ht_options;

extern const ht_option_group ht_target_group, ht_workload_group, ht_search_group, ht_reading_group,
    ht_connection_group, ht_trials_group, ht_output_group;
extern const ht_option_group *const ht_option_groups[]; /* all of them, ending in NULL */

/* NULL if there is none. `group` may be NULL. */
const ht_option *ht_option_find(const char *name, const ht_option_group **group);

ht_options *ht_options_new(void); /* with every default */
/* Holds what `options` was given, but not what ht_options_finish derived from it. */
ht_options *ht_options_copy(const ht_options *options);
void ht_options_free(ht_options *options); /* accepts NULL */

/* A later value replaces an earlier one. After a failure the options may only be freed. */
ht_code ht_options_set(ht_options *options, const ht_option *option, const char *text,
                       ht_error *err);
const char *ht_options_given(const ht_options *options, const char *name); /* or NULL */

/* Derives the defaults that depend on other options, and checks the options against each other. */
ht_code ht_options_finish(ht_options *options, ht_error *err);

/* All of a plan that comes from finished options; the rest is zero. */
ht_search_plan ht_options_plan(const ht_options *options);

#endif
