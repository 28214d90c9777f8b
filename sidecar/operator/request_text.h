/* The two spellings of a request: KEY=VALUE,... and a JSON object. */
#ifndef HT_OPERATOR_REQUEST_TEXT_H
#define HT_OPERATOR_REQUEST_TEXT_H

#include "milvus_client/client.h"

#define HT_MAX_REQUEST_BYTES 16384

/* Errors never quote a value, since a refused one may be a secret. The caller frees `pairs`,
 * also after a failure. */
ht_code ht_request_split(const char *text, ht_milvus_pairs *pairs, ht_error *err);

#endif
