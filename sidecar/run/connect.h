/* From options to a connection. */
#ifndef HT_RUN_CONNECT_H
#define HT_RUN_CONNECT_H

#include "milvus_client/client.h"
#include "options/groups.h"

ht_code ht_connect(const ht_server_options *servers, const ht_stop *stop, ht_milvus **out,
                   ht_error *err);
/* To trial-uri if it is given, else to uri. */
ht_code ht_connect_for_trials(const ht_server_options *servers, const ht_stop *stop,
                              ht_milvus **out, ht_error *err);
/* Where the builds of `milvus` can be scraped. The caller frees the list. */
ht_strings ht_metrics_urls(const ht_server_options *servers, const ht_milvus *milvus);

#endif
