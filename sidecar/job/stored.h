/* Reading the history back. The caller deletes the JSON. */
#ifndef HT_JOB_STORED_H
#define HT_JOB_STORED_H

#include "common/json.h"
#include "options/options.h"

/* {"runs": [...]}, newest first: those of the options' collection, or all. */
ht_code ht_stored_list(const ht_options *options, cJSON **out, ht_error *err);
/* The same, but each request's latest finished audit and tune, in the order of their names. */
ht_code ht_stored_list_latest(const ht_history_options *options, cJSON **out, ht_error *err);

/* The result of the latest `command` that finished for `request`; NULL if none has. */
ht_code ht_stored_latest(const ht_history_options *options, const char *command,
                         const char *request, cJSON **out, ht_error *err);

/* The result of the one run whose id starts with `prefix`, or of the latest if that is NULL.
 * A run that gave no result gets one of status "unfinished", with its audit and trials so far. */
ht_code ht_stored_result(const ht_options *options, const char *prefix, cJSON **out, ht_error *err);

/* The runs up to that of `result` that measured the same index's recall for the same k, filter and
 * partitions, oldest first. Each is its `current` with `run`, `started` and `started_unix_s`.
 * The array is empty if the history is off or away, or does not have that run. */
cJSON *ht_stored_timeline(const ht_history_options *options, const cJSON *result);

#endif
