/* Partition keys. Milvus refuses to be asked about one partition of such a collection, so the
 * partition of a row is worked out as the server does it. */
#ifndef HT_MILVUS_PARTITION_KEY_H
#define HT_MILVUS_PARTITION_KEY_H

#include "milvus_client/rows.h"

/* `value` is a row's partition key; `partitions` is above 0. Milvus names them _default_0,
 * _default_1 and so on. */
size_t ht_milvus_partition_of(ht_milvus_key value, size_t partitions);

/* Like ht_milvus_scan without a vector, but a page's keys are the rows' values of `field`. */
ht_code ht_milvus_scan_field(ht_milvus_ref ref, const ht_milvus_reader *reader,
                             const ht_milvus_field *field, ht_error *err);

#endif
