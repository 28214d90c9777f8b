/* Writes a request into a collection's properties, or withdraws it. */
#ifndef HT_OPERATOR_REQUEST_ANNOTATE_H
#define HT_OPERATOR_REQUEST_ANNOTATE_H

#include "common/clock.h"
#include "options/options.h"

/* A NULL `text` withdraws. A request that no operator would accept is not written. *published is
 * the name that its result gets; the caller frees it, also after a failure. */
ht_code ht_annotate(const ht_options *options, const char *text, const ht_stop *stop,
                    char **published, ht_error *err);

#endif
