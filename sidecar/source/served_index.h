/* Which index really serves a collection, and what the application sends to it. */
#ifndef HT_SOURCE_SERVED_INDEX_H
#define HT_SOURCE_SERVED_INDEX_H

#include "engine/milvus_live.h"
#include "index/spec.h"
#include "run/run.h"

typedef struct {
    ht_search_params today; /* where the user gave none, the server's defaults */
    bool given;             /* today's value of the knob is the user's */
    ht_range range;         /* the knob's values that may be tried */
} ht_knob;

/* Milvus describes an AUTOINDEX as it was asked for, so this finds out what it is, by searching
 * `scope`. Amends `index`, sets the target's knob and refine_k, and adds the notices on both. */
ht_code ht_served_index_identify(ht_run *run, ht_milvus_target *target, ht_milvus_scope scope,
                                 ht_index_spec *index, ht_knob *knob, ht_error *err);

#endif
