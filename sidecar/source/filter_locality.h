/* Milvus scans a segment exactly when a filter leaves little of it. Where the matching rows sit
 * together in the source but not in key order (a filter on time, with random keys), the source is
 * searched through its graphs while a copy would be scanned, and would promise a perfect recall. */
#ifndef HT_SOURCE_FILTER_LOCALITY_H
#define HT_SOURCE_FILTER_LOCALITY_H

#include "source/source.h"

/* If the sealed corpus would be scanned although the index in service misses neighbours of the
 * solved `query_set`, puts its matching rows together and says so. */
ht_code ht_filter_locality_mirror(ht_run *run, const ht_source *source,
                                  const ht_query_set *query_set, ht_corpus *corpus, ht_error *err);

#endif
