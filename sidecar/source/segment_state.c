#include "source/segment_state.h"

#include <stdlib.h>

#include "common/memory.h"
#include "common/units.h"

#define NOTABLY_UNINDEXED 0.01
#define NOTABLY_DELETED 0.1
#define MANY_SMALL_SEGMENTS 4
/* Milvus takes over half a second to refuse a query on a partition that is not loaded. */
#define MOST_PARTITIONS_ASKED 8
#define MOST_PARTITIONS_NAMED 5

static size_t rows_in(const ht_milvus_segments *segments, int64_t partition) {
    size_t rows = 0;
    for (size_t i = 0; i < segments->count; i++)
        if (segments->items[i].partition_id == partition)
            rows += (size_t)segments->items[i].rows;
    return rows;
}

static bool contains(const int64_t *ids, size_t count, int64_t id) {
    while (count > 0 && ids[count - 1] != id)
        count--;
    return count > 0;
}

static bool refuses_query(ht_milvus_ref ref, char *partition) {
    ht_strings one = {.items = &partition, .count = 1};
    int64_t rows;
    ht_error ignored;
    return ht_milvus_count_sealed(ref, (ht_milvus_scope){NULL, &one}, &rows, &ignored) == HT_EINPUT;
}

/* A partition with no served segment is released, or else was flushed a moment ago and is still
 * served from growing segments. Sets the rows of a released one's segments to 0. */
static ht_code find_unloaded(ht_milvus_ref ref, ht_milvus_segments *stored,
                             const ht_milvus_segments *served, ht_segment_state *out,
                             ht_error *err) {
    int64_t *ids = ht_alloc(stored->count, sizeof *ids);
    size_t count = 0;
    for (size_t i = 0; i < stored->count; i++) {
        int64_t id = stored->items[i].partition_id;
        if (!contains(ids, count, id) && rows_in(served, id) == 0)
            ids[count++] = id;
    }
    ht_strings names = {0};
    ht_code code = count ? ht_milvus_name_partitions(ref, ids, count, &names, err) : HT_OK;
    bool refused = false;
    for (size_t i = 0, asked = 0; i < names.count; i++) {
        bool too_large = rows_in(stored, ids[i]) > 2 * out->growing_rows;
        if (!too_large && asked++ < MOST_PARTITIONS_ASKED)
            refused = refuses_query(ref, names.items[i]);
        if (!too_large && !refused)
            continue;
        ht_strings_add(&out->unloaded, "%s", names.items[i]);
        for (size_t at = 0; at < stored->count; at++)
            if (stored->items[at].partition_id == ids[i])
                stored->items[at].rows = 0;
    }
    ht_strings_free(&names);
    free(ids);
    return code != HT_OK && ht_milvus_last_cause() == HT_MILVUS_DENIED ? HT_OK : code;
}

/* At least this many of the served rows lack the index. */
static size_t rows_beyond_index(const ht_milvus_segments *served, const ht_milvus_index *index) {
    int64_t rows = 0;
    for (size_t i = 0; i < served->count; i++)
        rows += served->items[i].rows;
    return (size_t)HT_MAX(HT_MIN(rows, index->total_rows) - index->indexed_rows, 0);
}

/* A segment names any one of its indexes. If that is another field's, only DescribeIndex's count,
 * `beyond_index`, tells whether it has ours too. */
static void count_served(const ht_milvus_segments *served, size_t sealed, int64_t index_id,
                         size_t beyond_index, ht_segment_state *out) {
    size_t small = 0, waiting = 0, unsure = 0;
    for (size_t i = 0; i < served->count; i++) {
        size_t rows = (size_t)served->items[i].rows;
        out->served_rows += rows;
        if (rows < HT_MIN_INDEXED_ROWS) {
            out->small_segments++;
            small += rows;
        } else if (served->items[i].index_id <= 0) {
            waiting += rows;
        } else if (served->items[i].index_id != index_id) {
            unsure += rows;
        }
    }
    waiting = HT_CLAMP(beyond_index, waiting, waiting + unsure);
    out->deleted_rows = out->served_rows - HT_MIN(sealed, out->served_rows);
    double living = 1 - (double)out->deleted_rows / (double)HT_MAX(out->served_rows, 1);
    out->small_rows = (size_t)(living * (double)small);
    out->unindexed_rows = out->growing_rows + (size_t)(living * (double)waiting);
}

static ht_code read_state(ht_milvus_ref ref, ht_milvus_scope scope, const ht_strings *partitions,
                          size_t rows, const ht_milvus_index *index, ht_milvus_segments *stored,
                          ht_milvus_segments *served, ht_segment_state *out, ht_error *err) {
    HT_TRY(ht_milvus_stored_segments(ref, stored, err));
    HT_TRY(ht_milvus_loaded_segments(ref, served, err));
    size_t beyond_index = rows_beyond_index(served, index);
    if (partitions->count) {
        HT_TRY(ht_milvus_keep_partitions(ref, partitions, stored, err));
        HT_TRY(ht_milvus_keep_partitions(ref, partitions, served, err));
    }
    if (served->known) {
        int64_t counted = 0;
        HT_TRY(ht_milvus_count_sealed(ref, scope, &counted, err));
        size_t sealed = (size_t)HT_CLAMP(counted, 0, (int64_t)rows);
        out->growing_rows = rows - sealed;
        count_served(served, sealed, index->id, beyond_index, out);
        HT_TRY(find_unloaded(ref, stored, served, out, err));
    }
    const ht_milvus_segments *listed = stored->known ? stored : served;
    int64_t *seen = ht_alloc(listed->count, sizeof *seen);
    for (size_t i = 0; i < listed->count; i++) {
        const ht_milvus_segment *segment = &listed->items[i];
        ht_layout_add(&out->stored, (size_t)segment->rows);
        if (segment->rows && !contains(seen, out->partitions, segment->partition_id))
            seen[out->partitions++] = segment->partition_id;
    }
    free(seen);
    return HT_OK;
}

ht_code ht_segment_state_read(ht_milvus_ref ref, ht_milvus_scope scope,
                              const ht_strings *partitions, size_t rows,
                              const ht_milvus_index *index, ht_segment_state *out, ht_error *err) {
    ht_milvus_segments stored = {0}, served = {0};
    *out = (ht_segment_state){0};
    ht_code code = read_state(ref, scope, partitions, rows, index, &stored, &served, out, err);
    free(stored.items);
    free(served.items);
    return code;
}

static void warn_of_unloaded(ht_strings unloaded, ht_notices *notices) {
    size_t all = unloaded.count;
    unloaded.count = HT_MIN(all, MOST_PARTITIONS_NAMED);
    char *names = ht_strings_join(&unloaded, ", ");
    ht_notice(notices, "partly-loaded",
              "%zu partition%s not loaded: %s%s. The figures are for the loaded rows alone, and a "
              "rebuild covers them all.",
              all, all == 1 ? " is" : "s are", names, all > unloaded.count ? " and more" : "");
    free(names);
}

void ht_segment_state_warn(const ht_segment_state *state, size_t rows, ht_notices *notices) {
    if ((double)state->unindexed_rows > NOTABLY_UNINDEXED * (double)rows)
        ht_notice(
            notices, "unindexed-rows",
            "%s rows are not flushed or not indexed yet, of %s. Milvus scans them or searches "
            "an interim IVF index, so recall can rise or fall once they have their own. Flush "
            "the collection, wait for its index, and measure again.",
            ht_show_count((double)state->unindexed_rows).text, ht_show_count((double)rows).text);
    if ((double)state->deleted_rows > NOTABLY_DELETED * (double)state->served_rows)
        ht_notice(notices, "deleted-rows",
                  "%.0f%% of the stored rows are deleted, and stay in the index until compaction. "
                  "Trials hold only the living rows: compact before rebuilding.",
                  100 * (double)state->deleted_rows / (double)state->served_rows);
    if (state->small_segments >= MANY_SMALL_SEGMENTS)
        ht_notice(notices, "small-segments",
                  "%zu small segments have under 1,024 rows each, so Milvus scans them, and each "
                  "adds to the time of every search. No rebuild changes that; fewer partitions, "
                  "fewer flushes or a compaction do.",
                  state->small_segments);
    if (state->unloaded.count)
        warn_of_unloaded(state->unloaded, notices);
}

void ht_segment_state_free(ht_segment_state *state) {
    ht_layout_free(&state->stored);
    ht_strings_free(&state->unloaded);
}
