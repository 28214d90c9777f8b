/* Shows a job's progress on standard error: a bar on a terminal, plain lines elsewhere. */
#ifndef HT_CLI_PROGRESS_H
#define HT_CLI_PROGRESS_H

#include "job/job.h"

typedef struct ht_progress ht_progress;

/* Sets the callbacks and the context of `hooks`. */
ht_progress *ht_progress_start(ht_job_hooks *hooks);
void ht_progress_end(ht_progress *progress); /* erases the bar; accepts NULL */

#endif
