/* Reading what Milvus's HTTP port serves. No I/O. */
#ifndef HT_MILVUS_METRICS_TEXT_H
#define HT_MILVUS_METRICS_TEXT_H

#include <stdint.h>

#include "common/text.h"

/* Running totals over all the addresses: one count for each segment that was built. */
typedef struct {
    double seconds, count;
} ht_milvus_build_totals;

/* From a page in Prometheus's text format, by the histogram that is closest to the graph build
 * among those that have counted any. Zero if none has. */
ht_milvus_build_totals ht_milvus_parse_builds(const char *page);

/* From the JSON of /api/v1/_dc/segments. Where that gives no size, the segment's build is looked
 * up in `builds`, the JSON of /api/v1/_dc/tasks/build_index, which may be NULL.
 * False unless every live segment that is large enough for an index has a size. */
bool ht_milvus_parse_index_bytes(const char *segments, const char *builds, int64_t index_id,
                                 double *bytes);

#endif
