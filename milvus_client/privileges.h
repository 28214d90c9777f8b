/* Finding out what the user may do, without doing it. Milvus checks a privilege before it reads
 * the rest of a request, so each call is sent with only its address, and fails either way. */
#ifndef HT_MILVUS_PRIVILEGES_H
#define HT_MILVUS_PRIVILEGES_H

#include "milvus_client/client.h"

typedef enum {
    HT_NEED_READING,    /* ref.collection, which may be a user's */
    HT_NEED_SAMPLING,   /* the same, without searching */
    HT_NEED_PARTITIONS, /* of the same */
    HT_NEED_TRIALS,     /* all that is done to scratch collections; ref.collection is not used */
    HT_NEED_DATABASE,   /* making one */
} ht_milvus_need;

/* Adds each privilege that is lacking to `missing`, once, as OBJECT_TYPE/NAME: Collection/Query. */
ht_code ht_milvus_missing_privileges(ht_milvus_ref ref, ht_milvus_need need, ht_strings *missing,
                                     ht_error *err);

#endif
