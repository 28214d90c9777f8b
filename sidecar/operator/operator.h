/* Serves requests and publishes their results, as docs/requests.md describes. */
#ifndef HT_OPERATOR_OPERATOR_H
#define HT_OPERATOR_OPERATOR_H

#include "common/clock.h"
#include "options/options.h"

/* `options` are finished. Runs until `stop`, which is HT_OK, and outlives any server. With `once`
 * it returns when what was due is published, and fails if a server keeps it from that. */
ht_code ht_operator_run(const ht_options *options, const ht_stop *stop, ht_error *err);

#endif
