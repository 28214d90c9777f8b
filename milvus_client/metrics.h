/* What Milvus's HTTP port tells of index builds. All of it is optional: a caller that gets
 * `false` falls back on its own clock or on a formula. */
#ifndef HT_MILVUS_METRICS_H
#define HT_MILVUS_METRICS_H

#include <stdint.h>

#include "common/clock.h"
#include "common/text.h"
#include "milvus_client/metrics_text.h"

/* `urls` are base addresses (http://HOST:9091) or end in /metrics. False if any does not answer. */
bool ht_milvus_scrape_builds(const ht_strings *urls, const ht_stop *stop,
                             ht_milvus_build_totals *out);

/* No metric names the collection. So a difference counts as ours only if exactly our `segments`
 * were built, in a time that fits `wall_s`. */
bool ht_milvus_attribute_build(ht_milvus_build_totals before, ht_milvus_build_totals after,
                               size_t segments, double wall_s, double *seconds);

/* Where to ask for sizes: `urls`, and then the proxy at `host`, which serves /api/v1 for a whole
 * cluster on the port that its nodes use for metrics. None if `urls` is empty. The caller frees it.
 */
ht_strings ht_milvus_api_urls(const ht_strings *urls, const char *host);

/* The stored size of one index, from servers that report it. */
bool ht_milvus_scrape_index_bytes(const ht_strings *urls, int64_t collection_id, int64_t index_id,
                                  const ht_stop *stop, double *bytes);

#endif
