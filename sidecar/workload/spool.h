/* Rows kept in a nameless temporary file under $TMPDIR, so that memory stays small and a crash
 * leaves nothing behind. */
#ifndef HT_WORKLOAD_SPOOL_H
#define HT_WORKLOAD_SPOOL_H

#include "common/error.h"

#include <stddef.h>

typedef struct ht_spool ht_spool;

ht_code ht_spool_new(size_t row_bytes, ht_spool **out, ht_error *err);
/* Replaces rows that are there, or extends the spool from its end. */
ht_code ht_spool_write(ht_spool *spool, size_t first, const void *rows, size_t count,
                       ht_error *err);
ht_code ht_spool_read(ht_spool *spool, size_t first, void *rows, size_t count, ht_error *err);
void ht_spool_free(ht_spool *spool); /* accepts NULL */

#endif
