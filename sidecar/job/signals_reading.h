/* Asks Milvus for a request's signals. */
#ifndef HT_JOB_SIGNALS_READING_H
#define HT_JOB_SIGNALS_READING_H

#include "job/options.h"
#include "job/signals.h"
#include "milvus_client/client.h"

/* Four small calls, and two more for a query collection. `sketch` also reads all of that.
 * Fails for a collection that cannot be searched, and then leaves *out as {0}. */
ht_code ht_signals_read(ht_milvus *milvus, const ht_options *options, bool sketch,
                        const ht_stop *stop, ht_signals *out, ht_error *err);

#endif
