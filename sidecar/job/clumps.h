/* Milvus scans a segment exactly when a filter leaves little of it. Where the matching rows sit
 * together in the source but not in key order (a filter on time, with random keys), the source is
 * searched through its graphs while a copy would be scanned, and would promise a perfect recall. */
#ifndef HT_JOB_CLUMPS_H
#define HT_JOB_CLUMPS_H

#include "job/source.h"

/* If the sealed corpus would be scanned although the index in service misses neighbours of the
 * solved `exam`, puts its matching rows together and says so. */
ht_code ht_clumps_mirror(ht_run *run, const ht_source *source, const ht_exam *exam,
                         ht_corpus *corpus, ht_error *err);

#endif
