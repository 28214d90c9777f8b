/* A trial as it is stored: JSON, unrounded. */
#ifndef HT_HISTORY_TRIAL_TEXT_H
#define HT_HISTORY_TRIAL_TEXT_H

#include "common/json.h"
#include "search/search.h"

char *ht_trial_to_text(const ht_trial *trial); /* the caller frees it */
/* False if `text` is no trial that this release understands. */
bool ht_trial_from_text(const char *text, ht_trial *out);
/* Also reads a trial of a result, or its `recommended`, which counts as feasible. */
bool ht_trial_from_json(const cJSON *object, ht_trial *out);

#endif
