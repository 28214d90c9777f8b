/* Records a surface (docs/benchmarks.md): every index of a grid, probed at every ef of it. */
#ifndef HT_JOB_SWEEP_H
#define HT_JOB_SWEEP_H

#include "job/job.h"

/* Starts as {0}. */
typedef struct {
    char *csv;                  /* NULL until one index has been measured at every ef */
    size_t builds_kept, builds; /* in the CSV; in the whole grid */
    ht_strings warnings;
} ht_swept;

/* Whatever ends it early, a stop or a failure, is returned, and *out then holds the largest
 * complete grid measured. Release *out whatever the outcome. */
ht_code ht_job_sweep(const ht_options *options, const ht_job_hooks *hooks, ht_swept *out,
                     ht_error *err);
void ht_swept_free(ht_swept *sweep);

#endif
