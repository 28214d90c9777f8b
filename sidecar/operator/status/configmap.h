/* Writes the records as the `data` of the recommendations ConfigMap, and reads them back. */
#ifndef HT_OPERATOR_STATUS_CONFIGMAP_H
#define HT_OPERATOR_STATUS_CONFIGMAP_H

#include "operator/status/record.h"

#define HT_CONFIGMAP_BYTES ((size_t)1 << 20)

typedef enum {
    HT_FITS_WHOLE,
    HT_FITS_TRUNCATED, /* every plain key, and a P.json without the result */
    HT_DOES_NOT_FIT,   /* its keys stay as they are */
} ht_fit;

typedef struct {
    cJSON *data;  /* a merge patch of `data`; it has no members if nothing differs */
    ht_fit *fit;  /* for each record */
    size_t bytes; /* that the ConfigMap holds afterwards */
    size_t truncated, unpublished;
} ht_patch;

/* The change that makes `configmap` show the records. Keys of others are left alone. */
ht_patch ht_patch_make(const ht_records *records, const cJSON *configmap, size_t max_bytes);
void ht_patch_free(ht_patch *patch);

/* Adds a record for each P.json among `data` that an operator wrote. */
void ht_records_read(ht_records *records, const cJSON *data);

#endif
