/* Expressions in Milvus's filter language, in which keys and a user's filter stay what they are. */
#ifndef HT_MILVUS_FILTER_H
#define HT_MILVUS_FILTER_H

#include "milvus_client/types.h"

/* A NUL inside a VARCHAR key stands in ht_milvus_key.text as these bytes, which UTF-8 never has. */
#define HT_MILVUS_KEY_NUL "\xC0\x80"

/* Each adds to `out`, which may then hold a NUL. Conditions are joined by "and". */

/* Refuses a filter that could reach outside its parentheses. NULL or blank adds nothing. */
ht_code ht_milvus_filter_add(ht_text *out, const char *filter, ht_error *err);
/* The keys after `last`, which must not be INT64_MAX. */
void ht_milvus_filter_after(ht_text *out, const char *field, const ht_milvus_key *last);
/* The keys up to `last`, which is included. */
void ht_milvus_filter_up_to(ht_text *out, const char *field, const ht_milvus_key *last);
/* One value, in the only form that a search under partition key isolation may have. */
void ht_milvus_filter_equal(ht_text *out, const char *field, const ht_milvus_key *value);
/* These keys, of which there is at least one. */
void ht_milvus_filter_among(ht_text *out, const char *field, const ht_milvus_key *keys,
                            size_t count);

#endif
