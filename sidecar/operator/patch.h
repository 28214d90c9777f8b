/* The change that makes a ConfigMap show the records, within its size limit. No I/O. */
#ifndef HT_OPERATOR_PATCH_H
#define HT_OPERATOR_PATCH_H

#include "operator/record.h"

#define HT_CONFIGMAP_BYTES ((size_t)1 << 20)

typedef enum {
    HT_SHOWN_WHOLE,
    HT_SHOWN_TRUNCATED, /* every plain key, and a P.json without the result */
    HT_SHOWN_AS_BEFORE, /* there is no room for the change: none of its keys is touched */
} ht_showing;

typedef struct {
    cJSON *data;       /* a merge patch of `data`; it has no members if nothing differs */
    ht_showing *shown; /* for each record */
    size_t bytes;      /* that the ConfigMap holds afterwards */
    size_t truncated, unpublished;
} ht_patch;

/* Keys that belong to no record are left alone. */
ht_patch ht_patch_make(const ht_records *records, const cJSON *configmap, size_t max_bytes);
void ht_patch_free(ht_patch *patch);

#endif
