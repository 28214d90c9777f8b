/* The mark that tells our scratch collections from everything else, and whether their run lives.
 * It is four properties, set in the call that creates the collection:
 *   hnswtune-owner      RUN/NAME: the run's id and the collection's own name, so that a copy or a
 *                       restored backup under another name does not carry a valid mark
 *   hnswtune-heartbeat  seconds since 1970, renewed while the run lives
 *   hnswtune-process    where the run's process is, so that its own host sees its death at once
 *   hnswtune-thread     the run's thread and when it began, so that its own host knows a paused
 *                       run to be alive, and one to be over that ended in a process that goes on */
#ifndef HT_ENGINE_OWNERSHIP_H
#define HT_ENGINE_OWNERSHIP_H

#include "milvus_client/collections.h"

#define HT_SCRATCH_PREFIX "hnswtune_trial_"
#define HT_HEARTBEAT_EXPIRY_S 180

typedef enum { HT_OWNER_NONE, HT_OWNER_SELF, HT_OWNER_ALIVE, HT_OWNER_DEAD } ht_owner;

/* To be called on the run's own thread. */
void ht_ownership_mark(ht_milvus_pairs *properties, const char *run_id, const char *name);
ht_code ht_ownership_renew(ht_milvus_ref ref, ht_error *err);
/* `run_id` is the caller's own, or NULL. */
ht_owner ht_ownership_judge(const ht_milvus_pairs *properties, const char *name, const char *run_id,
                            double now_unix_s);

typedef struct {
    ht_strings dropped, alive; /* as DATABASE.COLLECTION */
    ht_strings busy;           /* of dead runs, but Milvus may still be flushing or compacting */
    ht_strings busy_causes;    /* one for each of those */
} ht_cleanup;

/* Drops what dead runs left in ref.database, and lists what other live runs have there. */
ht_code ht_ownership_clean(ht_milvus_ref ref, const char *run_id, ht_cleanup *out, ht_error *err);
/* Only looks whether another live run has data in ref.database. */
ht_code ht_ownership_find_rival(ht_milvus_ref ref, const char *run_id, bool *found, ht_error *err);
void ht_cleanup_free(ht_cleanup *cleanup);

#endif
