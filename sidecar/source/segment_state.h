/* How a collection's rows are served: from which segments, with or without the index. */
#ifndef HT_SOURCE_SEGMENT_STATE_H
#define HT_SOURCE_SEGMENT_STATE_H

#include "common/notices.h"
#include "milvus_client/rows.h"
#include "workload/layout.h"

/* Of the partitions that are searched. All is 0 on a server that does not list segments. */
typedef struct {
    ht_layout stored;    /* flushed segments of loaded partitions, oldest first */
    size_t growing_rows; /* living rows that no sealed segment serves yet */
    size_t
        unindexed_rows;  /* those, and the living rows of sealed segments that await their index */
    size_t deleted_rows; /* still in the served segments */
    size_t served_rows;  /* in those segments, the deleted ones included */
    size_t small_segments; /* too small ever to get an index */
    size_t small_rows;     /* the living rows in those */
    size_t partitions;     /* that the stored segments lie in */
    ht_strings unloaded;   /* partitions that hold rows, and that no search reaches */
} ht_segment_state;

/* `scope` holds `rows` living rows, which lie in `partitions` (all, if that is empty). `index` is
 * that of the vector field. Free *out whatever the outcome. */
ht_code ht_segment_state_read(ht_milvus_ref ref, ht_milvus_scope scope,
                              const ht_strings *partitions, size_t rows,
                              const ht_milvus_index *index, ht_segment_state *out, ht_error *err);
void ht_segment_state_warn(const ht_segment_state *state, size_t rows, ht_notices *notices);
void ht_segment_state_free(ht_segment_state *state);

#endif
