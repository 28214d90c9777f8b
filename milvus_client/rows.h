/* Reading and writing rows. Messages are sized in bytes, whatever the dimension. */
#ifndef HT_MILVUS_ROWS_H
#define HT_MILVUS_ROWS_H

#include "milvus_client/collections.h"

/* Borrowed for the length of a callback. Rows whose vector is null are left out. */
typedef struct {
    size_t count;
    const ht_milvus_key *keys;
    const void *vectors; /* as stored; NULL if no vector field was asked for */
} ht_milvus_page;

typedef struct {
    const ht_milvus_field *key;
    const ht_milvus_field *vector; /* NULL to read the keys alone */
    ht_milvus_scope scope;
    ht_code (*take)(void *context, const ht_milvus_page *page, ht_error *err);
    void *context;
} ht_milvus_reader;

/* Hands over every row once, in key order, on the calling thread. The next page is fetched while
 * one is being taken. Milvus 2.3 never returns the row with the key INT64_MAX, and counts a key
 * that was inserted twice as two rows, so ht_milvus_count may differ. */
ht_code ht_milvus_scan(ht_milvus_ref ref, const ht_milvus_reader *reader, ht_error *err);
/* Hands over the rows with these keys, in any order. Those that are gone are left out. */
ht_code ht_milvus_fetch(ht_milvus_ref ref, const ht_milvus_reader *reader,
                        const ht_milvus_key *keys, size_t count, ht_error *err);
/* Needs the collection loaded, like the two above. */
ht_code ht_milvus_count(ht_milvus_ref ref, ht_milvus_scope scope, int64_t *rows, ht_error *err);
/* Leaves out the growing segments, which Milvus Lite cannot. It does not wait for recent writes. */
ht_code ht_milvus_count_sealed(ht_milvus_ref ref, ht_milvus_scope scope, int64_t *rows,
                               ht_error *err);

typedef struct {
    const ht_milvus_field *field; /* HT_FIELD_INT64, HT_FIELD_BOOL or HT_FIELD_DENSE */
    const void *values;           /* int64_t, one byte of 0 or 1, or vectors as stored */
} ht_milvus_column;

/* Never repeats a message that may have arrived, since Milvus would keep both copies. */
ht_code ht_milvus_insert(ht_milvus_ref ref, const ht_milvus_column *columns, size_t column_count,
                         size_t rows, ht_error *err);

#endif
