/* --save-index: the winner of a tuning on a library, over all the rows of the data file. */
#ifndef HT_JOB_SAVED_INDEX_H
#define HT_JOB_SAVED_INDEX_H

#include "options/options.h"
#include "search/search.h"
#include "testbed/trials.h"

typedef struct {
    size_t bytes;     /* 0 unless it was written */
    ht_error outcome; /* HT_OK also when there was nothing to write */
} ht_saved_index;

/* Both do nothing without the option. The first tries the path, so that it fails before any work.
 */
ht_code ht_saved_index_check(const ht_options *options, ht_error *err);
/* The file is replaced whole or not at all. The job's stop ends this, but its budget does not. */
ht_saved_index ht_saved_index_write(const ht_options *options, const ht_run *run,
                                    const ht_trials *trials, const ht_search_result *search);

#endif
