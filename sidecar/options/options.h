/* Every option's value. The tables that declare them are the files *_options.c. */
#ifndef HT_OPTIONS_OPTIONS_H
#define HT_OPTIONS_OPTIONS_H

#include "options/groups.h"
#include "options/option.h"
#include "search/engine.h"

typedef struct {
    const ht_option *option;
    char *text;
} ht_given;

typedef struct {
    ht_target target;
    int maximize; /* as given; ht_options_finish sets target.maximize */
    int minimize; /* likewise: 1 for size */
    ht_workload_options workload;
    ht_search_options search;
    ht_server_options servers;
    ht_output_options output;
    ht_input_options input;
    ht_sweep_options sweep;
    ht_history_options history;
    ht_operator_options operating;

    ht_given *given; /* in the order set; owns the text that the fields above point into */
    size_t given_count, given_capacity;
} ht_options;

extern const ht_option_group ht_target_group, ht_workload_group, ht_search_group, ht_reading_group,
    ht_connection_group, ht_trials_group, ht_output_group, ht_input_group, ht_history_group,
    ht_sweep_group, ht_operator_group, ht_annotate_group;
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

#endif
