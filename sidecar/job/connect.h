/* From options to a connection. */
#ifndef HT_JOB_CONNECT_H
#define HT_JOB_CONNECT_H

#include "job/options.h"
#include "milvus_client/client.h"

ht_code ht_job_connect(const ht_options *options, const ht_stop *stop, ht_milvus **out,
                       ht_error *err);
/* To trial-uri if it is given, else to uri. */
ht_code ht_job_connect_for_trials(const ht_options *options, const ht_stop *stop, ht_milvus **out,
                                  ht_error *err);
/* Where the builds of `milvus` can be scraped. The caller frees the list. */
ht_strings ht_job_metrics_urls(const ht_options *options, const ht_milvus *milvus);

#endif
