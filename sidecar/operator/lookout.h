/* Reads the signals of the watched requests in turn, a round at a time, on a thread of its own. */
#ifndef HT_OPERATOR_LOOKOUT_H
#define HT_OPERATOR_LOOKOUT_H

#include "operator/context.h"
#include "operator/reconcile.h"

typedef struct ht_lookout ht_lookout;

ht_lookout *ht_lookout_new(const ht_context *context);
void ht_lookout_free(ht_lookout *lookout); /* cuts a round short; accepts NULL */

/* Hands the readings of a round that has ended to the records; true if there was one. */
bool ht_lookout_collect(ht_lookout *lookout, ht_records *records);
/* Starts a round if one is due. Under --once, each request is read once, without pauses. */
void ht_lookout_send(ht_lookout *lookout, ht_records *records, const ht_world *world);
bool ht_lookout_is_out(const ht_lookout *lookout);

#endif
