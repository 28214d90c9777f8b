/* The pass over the rows: sgemm rules most of them out, and the rest are measured in double. */
#ifndef HT_WORKLOAD_SCAN_H
#define HT_WORKLOAD_SCAN_H

#include "workload/nearest.h"

typedef struct ht_scan ht_scan;

/* Fills `lists`, one for each query. Both must outlive the scan.
 * It uses a thread for each processor, or as many as OPENBLAS_NUM_THREADS says, up to 16. */
ht_scan *ht_scan_new(const ht_vectors *queries, ht_nearest_shape shape, ht_nearest *lists);
/* A row with a NaN or an infinity is near to nothing. */
void ht_scan_add(ht_scan *scan, const float *rows, const int64_t *ids, size_t count);
void ht_scan_finish(ht_scan *scan); /* leaves every list settled */
void ht_scan_free(ht_scan *scan);   /* accepts NULL */

#endif
