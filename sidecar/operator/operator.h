/* Serves requests and publishes their results, as docs/requests.md describes. */
#ifndef HT_OPERATOR_OPERATOR_H
#define HT_OPERATOR_OPERATOR_H

#include "common/clock.h"
#include "options/options.h"

/* `options` are finished. Runs until `stop` and then returns HT_OK, waiting out any server that is
 * away. With `once`, it returns when all that was due is published, or fails if that cannot be. */
ht_code ht_operator_run(const ht_options *options, const ht_stop *stop, ht_error *err);

#endif
