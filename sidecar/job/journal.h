/* Writes a run to the history as it goes, and picks up where a killed one stopped.
 * What could not be written is kept and written later; it never fails the job.
 * Each function but the first accepts a NULL journal. */
#ifndef HT_JOB_JOURNAL_H
#define HT_JOB_JOURNAL_H

#include "options/options.h"
#include "testbed/testbed.h"

typedef struct ht_journal ht_journal;

/* *out is NULL for a run that is not stored. Fails only on a command's --history that is wrong. */
ht_code ht_journal_open(const ht_options *options, const ht_run *run, ht_journal **out,
                        ht_error *err);
/* The result of the latest finished tune of the same question that did more than build its
 * earlier answer again, else of one that did; or NULL. The caller deletes it. */
cJSON *ht_journal_last_search(ht_journal *journal);
/* Sets plan->resumed, which lasts until the journal is closed. */
void ht_journal_begin_search(ht_journal *journal, const ht_testbed *testbed, ht_search_plan *plan);
void ht_journal_add_trial(ht_journal *journal, const ht_trial *trial);
/* As ht_job_end. Tells `result` whether the run was resumed, and warns there if it is not stored.
 */
void ht_journal_close(ht_journal *journal, cJSON *result, const ht_error *err);

#endif
