/* Finds the requests among the properties of every collection. */
#ifndef HT_OPERATOR_SCAN_H
#define HT_OPERATOR_SCAN_H

#include "milvus_client/client.h"
#include "operator/listing.h"

/* Goes on past a database or a collection that cannot be read, and notes it in the listing.
 * After a failure the listing is to be freed. */
ht_code ht_scan_properties(ht_milvus *milvus, const ht_options *defaults, const ht_stop *stop,
                           ht_listing *listing, ht_error *err);

#endif
