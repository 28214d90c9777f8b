/* Stored runs and their trials. Any number of processes may share a database; a handle is for one
 * thread. Every call has a deadline, and connects again if the connection was lost.
 * No error repeats a password. */
#ifndef HT_HISTORY_HISTORY_H
#define HT_HISTORY_HISTORY_H

#include "common/json.h"
#include "search/search.h"

typedef struct ht_history ht_history;

typedef enum {
    HT_RUN_RUNNING,
    HT_RUN_FINISHED,
    HT_RUN_INTERRUPTED,
    HT_RUN_FAILED,
    HT_RUN_KILLED, /* stored as running, by a handle that is gone */
} ht_run_state;

/* A text that is not known is NULL when saving, and "" when read. */
typedef struct {
    const char *id, *command;
    const char *request;           /* the name that the operator publishes it under */
    const char *database, *source; /* the source is a collection or a data file */
    /* Hashes of what was measured, of what was asked, and of the state that the data was in. */
    const char *subject, *question, *data_state;
    const char *error;
    ht_run_state state;
    double started_unix_s, updated_unix_s;
    cJSON *result; /* NULL, or what there is so far, until the run ends */
} ht_stored_run;

/* Starts as {0}, and owns all that its items point to. */
typedef struct {
    ht_stored_run *items;
    size_t count;
    ht_strings cells;
} ht_stored_runs;

/* A run has to match each member that is set. */
typedef struct {
    const char *id_prefix, *command, *request, *database, *source;
    const char *subject, *question, *data_state;
    bool only_finished;
    /* Only the last run of each command that finished for each of an operator's requests. */
    bool latest_of_requests;
    size_t limit;
} ht_run_filter;

/* `location` is a SQLite path, a postgresql:// URL, or NULL for the user's own file, and must
 * outlive the handle. A missing file is made only with `create`. Nothing is opened yet.
 * From any later call, HT_EINPUT means that the location is wrong rather than away. */
ht_history *ht_history_new(const char *location, bool create);
void ht_history_free(ht_history *history); /* accepts NULL */

/* Adds the run, or replaces it unless what is stored was updated later. The last one saved as
 * running is alive while this handle is. */
ht_code ht_history_save_run(ht_history *history, const ht_stored_run *run, ht_error *err);
/* Adds or replaces the trial at `ordinal` of the run that this handle saved last, unless the run
 * has been updated since. Save the run again before replacing a trial. */
ht_code ht_history_save_trial(ht_history *history, const char *run_id, size_t ordinal,
                              const ht_trial *trial, ht_error *err);
/* Removes the runs last written before that time, but for the latest finished tune of each
 * subject and request. */
ht_code ht_history_expire(ht_history *history, double before_unix_s, ht_error *err);

/* Newest first; with latest_of_requests, by request before that. Free *out whatever the outcome. */
ht_code ht_history_find(ht_history *history, const ht_run_filter *filter, ht_stored_runs *out,
                        ht_error *err);
void ht_stored_runs_free(ht_stored_runs *runs);
/* In order. The caller frees *trials whatever the outcome. */
ht_code ht_history_trials(ht_history *history, const char *run_id, ht_trial **trials, size_t *count,
                          ht_error *err);

const char *ht_run_state_name(ht_run_state state);

#endif
