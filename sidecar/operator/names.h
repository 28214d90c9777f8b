/* How requests and their results are named in Milvus and in Kubernetes. */
#ifndef HT_OPERATOR_NAMES_H
#define HT_OPERATOR_NAMES_H

#include "common/text.h"

#define HT_REQUEST_PROPERTY "hnswtune"
#define HT_REQUEST_ANNOTATION "hnswtune/"
#define HT_MAX_PUBLISHED_NAME 226 /* a key holds 253, and ends in .recommended.efConstruction */

/* `key` itself if every ConfigMap key can start with it; else what can be kept of it, and a hash.
 * The caller frees it. */
char *ht_name_published(const char *key);
bool ht_name_may_be_shortened(const char *published);

bool ht_name_fits_data(const char *key);
bool ht_name_fits_annotation(const char *key); /* without its prefix */

/* The NAME of DB.COLLECTION.NAME. */
ht_code ht_name_check_suffix(const char *name, ht_error *err);
/* Of a namespace, a ConfigMap or a Lease. `flag` names the option in the error. */
ht_code ht_name_check_object(const char *flag, const char *name, ht_error *err);

#endif
