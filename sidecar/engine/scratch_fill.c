#include "engine/scratch_fill.h"

#include <pthread.h>
#include <stdlib.h>

#include "common/log.h"
#include "common/memory.h"
#include "milvus_client/indexes.h"
#include "milvus_client/rows.h"

#define INSERT_BYTES (4 * HT_MIB)
/* Inserts seal a segment near 120 MB; only compaction makes a larger one. */
#define SEALS_BY_ITSELF_BYTES (100 * HT_MIB)
/* Sorting can be turned off, so the wait for it ends when no segment was sorted for this long. */
#define SORTING_STALLED_S 60
/* The key, the flag, and the row id and timestamp that Milvus adds. */
#define OTHER_ROW_BYTES 25

typedef struct {
    ht_milvus_ref ref;
    ht_scratch_work *work;
    const ht_milvus_field *fields;
    const ht_corpus *corpus;
    const ht_layout *wanted;
    bool sorts; /* the server does, as far as we have seen */
    ht_stop *abandon;
    pthread_t thread;
    ht_code code;
    ht_error error;
} filler;

static int by_id(const void *left, const void *right) {
    int64_t a = ((const ht_milvus_segment *)left)->id, b = ((const ht_milvus_segment *)right)->id;
    return (a > b) - (a < b);
}

ht_code ht_milvus_layout(ht_milvus_ref ref, const ht_strings *partitions, ht_layout *out,
                         bool *known, ht_error *err) {
    ht_milvus_segments segments = {0};
    ht_code code = ht_milvus_stored_segments(ref, &segments, err);
    if (code == HT_OK && partitions && partitions->count)
        code = ht_milvus_keep_partitions(ref, partitions, &segments, err);
    if (code == HT_OK && segments.count) {
        qsort(segments.items, segments.count, sizeof *segments.items, by_id);
        for (size_t i = 0; i < segments.count; i++)
            ht_layout_add(out, (size_t)segments.items[i].rows);
    }
    *known = segments.known;
    free(segments.items);
    return code;
}

static ht_code write_segment(filler *self, size_t first, size_t rows) {
    const ht_corpus *corpus = self->corpus;
    size_t row_bytes = ht_vector_bytes(corpus->space.type, corpus->space.dim);
    size_t block = HT_CLAMP(INSERT_BYTES / row_bytes, 1, rows);
    int64_t *ids = ht_alloc(block, sizeof *ids);
    void *vectors = ht_alloc(block, row_bytes);
    uint8_t *matches = ht_alloc(block, 1);
    const ht_milvus_column columns[] = {{&self->fields[HT_SCRATCH_KEY], ids},
                                        {&self->fields[HT_SCRATCH_VECTOR], vectors},
                                        {&self->fields[HT_SCRATCH_MATCHES], matches}};
    ht_code code = HT_OK;
    for (size_t at = first; code == HT_OK && at < first + rows; at += block) {
        size_t count = HT_MIN(block, first + rows - at);
        for (size_t i = 0; i < count; i++) {
            ids[i] = (int64_t)(at + i);
            matches[i] = corpus->rows[at + i].matches;
        }
        code = ht_corpus_read(corpus, at, count, vectors, &self->error);
        if (code == HT_OK)
            code = ht_milvus_insert(self->ref, columns, HT_COUNT(columns), count, &self->error);
    }
    free(ids);
    free(vectors);
    free(matches);
    if (code == HT_OK)
        code = ht_milvus_flush(self->ref, HT_MILVUS_WAIT_S, &self->error);
    /* Also if no flush was sent: Milvus begins one by itself once a segment is large. */
    self->work->unflushed = code != HT_OK;
    return code;
}

static ht_code write_segments(filler *self, bool large, size_t *written) {
    size_t row_bytes = ht_vector_bytes(self->corpus->space.type, self->corpus->space.dim);
    for (size_t i = 0, first = 0; i < self->wanted->count; first += self->wanted->rows[i++]) {
        size_t rows = self->wanted->rows[i];
        if ((rows * row_bytes > SEALS_BY_ITSELF_BYTES) != large)
            continue;
        HT_TRY(write_segment(self, first, rows));
        ++*written;
    }
    return HT_OK;
}

/* Milvus compacts only indexed segments, and FLAT is the index that costs nothing to build. */
static ht_code compact(filler *self, ht_milvus_compaction asked, int64_t rows) {
    const ht_milvus_field *vector = &self->fields[HT_SCRATCH_VECTOR];
    ht_milvus_pairs flat = {0};
    ht_milvus_pairs_set(&flat, "index_type",
                        vector->vector_type == HT_BINARY ? "BIN_FLAT" : "FLAT");
    ht_milvus_pairs_set(&flat, "metric_type", ht_metric_name(self->corpus->space.metric));
    ht_milvus_collection collection = {0};
    ht_milvus_index index = {0};
    ht_error *err = &self->error;
    ht_code code = ht_milvus_describe(self->ref, &collection, err);
    if (code == HT_OK)
        code = ht_milvus_build_index(self->ref, vector->name, &flat, rows, HT_MILVUS_WAIT_S, &index,
                                     err);
    asked.collection_id = collection.id;
    if (code == HT_OK)
        code = ht_scratch_work_compact(self->ref, asked, HT_MILVUS_WAIT_S, self->work, err);
    if (code == HT_OK)
        code = ht_milvus_drop_index(self->ref, vector->name, err);
    ht_milvus_index_free(&index);
    ht_milvus_collection_free(&collection);
    ht_milvus_pairs_free(&flat);
    return code;
}

/* Replaces *stored with the segments, oldest first, once they are sorted. Until then their ids
 * change, and an index build would wait for them, which would count as its time. */
static ht_code list_sorted(filler *self, ht_milvus_segments *stored) {
    size_t fewest = SIZE_MAX;
    for (double progress_s = 0;;) {
        free(stored->items);
        HT_TRY(ht_milvus_stored_segments(self->ref, stored, &self->error));
        size_t unsorted = 0;
        for (size_t i = 0; i < stored->count; i++)
            unsorted += !stored->items[i].sorted;
        if (!self->sorts || unsorted == 0)
            return HT_OK;
        if (unsorted < fewest) {
            fewest = unsorted;
            progress_s = ht_clock_s();
        } else if (ht_clock_s() - progress_s > SORTING_STALLED_S) {
            ht_log(HT_LOG_DEBUG, "Milvus does not seem to sort segments; going on without");
            self->sorts = false;
        }
        HT_TRY(ht_sleep(0.2, self->ref.stop, &self->error));
    }
}

/* Merges the segments after the first `whole` of *stored, and lists them anew. */
static ht_code merge_pieces(filler *self, size_t whole, int64_t target_mib,
                            ht_milvus_segments *stored) {
    if (stored->count <= whole + 1)
        return HT_OK;
    ht_milvus_compaction asked = {.segment_ids = ht_alloc(stored->count, sizeof(int64_t)),
                                  .target_mib = target_mib};
    int64_t rows = 0;
    for (size_t i = 0; i < stored->count; i++) {
        rows += stored->items[i].rows;
        if (i >= whole && !target_mib)
            asked.segment_ids[asked.segment_count++] = stored->items[i].id;
    }
    ht_code code = compact(self, asked, rows);
    free(asked.segment_ids);
    return code == HT_OK ? list_sorted(self, stored) : code;
}

typedef struct {
    size_t first, rows;
} row_run;

static int largest_first(const void *left, const void *right) {
    const row_run *a = left, *b = right;
    if (a->rows != b->rows)
        return a->rows < b->rows ? 1 : -1;
    return (a->first > b->first) - (a->first < b->first);
}

/* Where a compaction can name its segments, each wanted segment is merged from its own pieces. One
 * above the server's maximum size needs a force merge, which takes the whole collection, so the
 * largest go first. */
static ht_code fill_segment_by_segment(filler *self, ht_milvus_segments *stored) {
    size_t count = self->wanted->count;
    size_t row_bytes = ht_vector_bytes(self->corpus->space.type, self->corpus->space.dim);
    row_run *runs = ht_alloc(count, sizeof *runs);
    for (size_t i = 0, first = 0; i < count; first += self->wanted->rows[i++])
        runs[i] = (row_run){first, self->wanted->rows[i]};
    qsort(runs, count, sizeof *runs, largest_first);
    ht_code code = HT_OK;
    for (size_t i = 0; code == HT_OK && i < count; i++) {
        size_t whole = stored->count;
        code = write_segment(self, runs[i].first, runs[i].rows);
        if (code == HT_OK)
            code = list_sorted(self, stored);
        if (code == HT_OK)
            code = merge_pieces(self, whole, 0, stored);
        if (code == HT_OK && ht_milvus_is_at_least(self->ref.milvus, 206, 8)) {
            size_t bytes = runs[0].rows * (row_bytes + OTHER_ROW_BYTES);
            code = merge_pieces(self, whole, (int64_t)((bytes + bytes / 16) / HT_MIB) + 1, stored);
        }
    }
    free(runs);
    return code;
}

/* Large segments go first, so that compacting their pieces leaves the small ones apart. */
static ht_code fill_and_compact_once(filler *self, ht_milvus_segments *stored) {
    size_t written = 0;
    HT_TRY(write_segments(self, true, &written));
    if (written > 0)
        HT_TRY(list_sorted(self, stored));
    if (stored->count > written) {
        int64_t rows = 0;
        for (size_t i = 0; i < stored->count; i++)
            rows += stored->items[i].rows;
        HT_TRY(compact(self, (ht_milvus_compaction){0}, rows));
    }
    HT_TRY(write_segments(self, false, &written));
    return self->sorts ? list_sorted(self, stored) : HT_OK;
}

static ht_code fill_collection(filler *self) {
    ht_milvus_segments stored = {0};
    self->sorts = ht_milvus_is_at_least(self->ref.milvus, 205, 0);
    ht_code code = ht_milvus_is_at_least(self->ref.milvus, 205, 8)
                       ? fill_segment_by_segment(self, &stored)
                       : fill_and_compact_once(self, &stored);
    free(stored.items);
    return code;
}

/* We never repeat an insert, but a gateway may, and Milvus keeps both copies. It takes several
 * looks to be sure, since a segment that is being rewritten can be listed beside its successor. */
static ht_code check_no_duplicates(filler *self) {
    size_t rows = 0, sent = ht_layout_rows(self->wanted);
    for (int look = 0; look < 5; look++) {
        ht_layout stored = {0};
        bool known;
        ht_code code = ht_milvus_layout(self->ref, NULL, &stored, &known, &self->error);
        rows = ht_layout_rows(&stored);
        ht_layout_free(&stored);
        if (code != HT_OK || rows <= sent)
            return code;
        HT_TRY(ht_sleep(0.1 * (1 << look), self->ref.stop, &self->error));
    }
    return ht_fail(&self->error, HT_EREFUSED,
                   "turn off retries of Insert in any gateway in front of Milvus",
                   "Milvus holds %zu rows after %zu were inserted", rows, sent);
}

static void *fill(void *argument) {
    filler *self = argument;
    self->code = fill_collection(self);
    if (self->code == HT_OK)
        self->code = check_no_duplicates(self);
    if (self->code != HT_OK && self->code != HT_EBUDGET)
        atomic_store(&self->abandon->requested, true);
    return NULL;
}

/* All at once and before any timing: most of a flush is waiting. */
ht_code ht_scratch_fill(ht_scratch *scratch, const ht_corpus *corpus, const ht_layout *wanted,
                        const ht_layout *merged, const ht_stop *stop, ht_layout *got,
                        ht_error *err) {
    ht_stop abandon = {.parent = stop};
    size_t slots = ht_scratch_slots(scratch);
    filler fillers[HT_SCRATCH_SLOTS];
    bool threaded[HT_SCRATCH_SLOTS];
    for (size_t slot = 0; slot < slots; slot++) {
        fillers[slot] = (filler){.ref = ht_scratch_ref(scratch, slot, &abandon),
                                 .work = ht_scratch_work_of(scratch, slot),
                                 .fields = ht_scratch_fields(scratch),
                                 .corpus = corpus,
                                 .wanted = slot == HT_MERGED_SLOT ? merged : wanted,
                                 .abandon = &abandon};
        threaded[slot] = pthread_create(&fillers[slot].thread, NULL, fill, &fillers[slot]) == 0;
        if (!threaded[slot])
            fill(&fillers[slot]);
    }
    ht_code code = HT_OK;
    for (size_t slot = 0; slot < slots; slot++) {
        if (threaded[slot])
            pthread_join(fillers[slot].thread, NULL);
        if (fillers[slot].code != HT_OK && (code == HT_OK || code == HT_ECANCELLED)) {
            code = fillers[slot].code;
            *err = fillers[slot].error;
        }
    }
    bool known = false;
    if (code == HT_OK)
        code = ht_milvus_layout(ht_scratch_ref(scratch, 0, stop), NULL, got, &known, err);
    if (code != HT_OK) {
        ht_scratch_explain(scratch, err);
        return ht_wrap(err, "copying rows into the scratch collections");
    }
    for (size_t i = 0; !known && i < wanted->count; i++)
        ht_layout_add(got, wanted->rows[i]);
    return HT_OK;
}
