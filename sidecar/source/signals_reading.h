/* Asks Milvus for a request's signals. */
#ifndef HT_SOURCE_SIGNALS_READING_H
#define HT_SOURCE_SIGNALS_READING_H

#include "milvus_client/collections.h"
#include "options/groups.h"
#include "source/signals.h"

/* Succeeds once Milvus answers a call that names no collection, be it with a refusal. */
ht_code ht_signals_await_answer(ht_milvus_ref ref, ht_error *err);
/* Describes a collection with less patience than other calls get, since every request waits for the
 * threads that ask. Sets *silent, and fails with HT_EUNAVAILABLE, if Milvus answers other calls but
 * not this one. */
ht_code ht_signals_describe(ht_milvus_ref ref, const ht_server_options *servers,
                            ht_milvus_collection *out, bool *silent, ht_error *err);

/* Four small calls, and two more for a query collection. `sketch` also reads all of that.
 * Fails for a collection that cannot be searched, and then leaves *out as {0}. */
ht_code ht_signals_read(ht_milvus *milvus, const ht_server_options *servers,
                        const ht_workload_options *workload, bool sketch, const ht_stop *stop,
                        ht_signals *out, ht_error *err);

#endif
