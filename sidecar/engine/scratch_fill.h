/* Copies a corpus into the scratch collections, in segments of chosen sizes. */
#ifndef HT_ENGINE_SCRATCH_FILL_H
#define HT_ENGINE_SCRATCH_FILL_H

#include "engine/scratch.h"
#include "workload/layout.h"

/* How long Milvus may take over a flush, a compaction or a load. */
#define HT_MILVUS_WAIT_S 1800

/* `wanted` adds up to the corpus's rows, as `merged` does if there is a slot for it.
 * *got is what Milvus made of it, or `wanted` again on a
 * server that does not tell. After a success, no flush or compaction of ours is running. */
ht_code ht_scratch_fill(ht_scratch *scratch, const ht_corpus *corpus, const ht_layout *wanted,
                        const ht_layout *merged, const ht_stop *stop, ht_layout *got,
                        ht_error *err);

/* The sizes of a collection's stored segments, oldest first; none if the server does not tell.
 * With `partitions`, only of the segments in those. */
ht_code ht_milvus_layout(ht_milvus_ref ref, const ht_strings *partitions, ht_layout *out,
                         bool *known, ht_error *err);

#endif
