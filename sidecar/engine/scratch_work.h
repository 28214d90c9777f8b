/* The flushes and compactions of a scratch collection. Milvus carries them on when we stop waiting,
 * and can crash if the collection is dropped meanwhile, so every drop first waits here.
 * A compaction cannot be seen without its id, which the property hnswtune-compaction therefore
 * keeps for whoever cleans up: the id, or "sent:" and a time while the id is not known. */
#ifndef HT_ENGINE_SCRATCH_WORK_H
#define HT_ENGINE_SCRATCH_WORK_H

#include "milvus_client/collections.h"

/* Longer than the 10 s that newer servers demand between two flushes. */
#define HT_WORK_WAIT_S 15

/* What Milvus may still be doing. Starts as {0}. */
typedef struct {
    bool unflushed;        /* rows were sent, and no flush of them was seen to end */
    int64_t compaction_id; /* 0 for none, or HT_MILVUS_UNKNOWN_COMPACTION */
    double compaction_sent_unix_s;
} ht_scratch_work;

/* Compacts and waits, keeping *work and the property true whatever the outcome. */
ht_code ht_scratch_work_compact(ht_milvus_ref ref, ht_milvus_compaction asked, double timeout_s,
                                ht_scratch_work *work, ht_error *err);
/* What another run may have left going in the collection with these properties. */
ht_scratch_work ht_scratch_work_left(const ht_milvus_pairs *properties);

typedef struct {
    ht_milvus_ref ref;
    ht_scratch_work work;
    ht_error outcome; /* its code is HT_OK once the collection may be dropped */
} ht_scratch_wait;

/* Waits for the collections side by side, up to HT_WORK_WAIT_S for each. */
void ht_scratch_work_await(ht_scratch_wait *waits, size_t count);

#endif
