/* A run's scratch collections, from claiming the server to dropping them. A field holds one index,
 * so there is one collection for each index that may exist at once. */
#ifndef HT_ENGINE_SCRATCH_H
#define HT_ENGINE_SCRATCH_H

#include "common/notices.h"
#include "engine/ownership.h"
#include "engine/scratch_work.h"
#include "search/engine.h"
#include "workload/corpus.h"

/* One more collection may hold the same rows in merged segments. */
enum { HT_MERGED_SLOT = HT_MAX_INDEXES, HT_SCRATCH_SLOTS };

/* The columns of a scratch collection. */
enum { HT_SCRATCH_KEY, HT_SCRATCH_VECTOR, HT_SCRATCH_MATCHES, HT_SCRATCH_FIELDS };

typedef struct {
    ht_milvus *milvus;
    const char *database;          /* made if it is missing */
    const char *fallback_database; /* used, with a warning, if that is refused */
    const char *run_id;            /* letters and digits */
    ht_vector_space space;
    bool with_merged;
    const ht_stop *stop;
    ht_notices *notices;
} ht_scratch_config;

typedef struct ht_scratch ht_scratch;

/* Drops what dead runs left, waits while another run is alive (two would spoil each other's
 * timings), creates the empty collections and keeps their heartbeat going. The calling thread
 * has to last until ht_scratch_free: its life is taken for the run's. */
ht_code ht_scratch_claim(const ht_scratch_config *config, ht_scratch **out, ht_error *err);
/* Drops the collections, once Milvus has ended its work on them. What cannot be dropped within
 * 20 s stays marked, and is named in the log. */
void ht_scratch_free(ht_scratch *scratch); /* accepts NULL */

size_t ht_scratch_slots(const ht_scratch *scratch);
ht_milvus_ref ht_scratch_ref(const ht_scratch *scratch, size_t slot, const ht_stop *stop);
const ht_milvus_field *ht_scratch_fields(const ht_scratch *scratch);
/* The first that the database sets, or NULL. Milvus ignores those once a load names a number of
 * replicas, as ours do. */
const char *ht_scratch_resource_group(const ht_scratch *scratch);
/* Whoever inserts, flushes or compacts keeps this true. */
ht_scratch_work *ht_scratch_work_of(ht_scratch *scratch, size_t slot);

/* After a failed call on the collections: if one has vanished, makes that the error. */
void ht_scratch_explain(const ht_scratch *scratch, ht_error *err);

#endif
