#include "source/signals_reading.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/units.h"
#include "source/queries.h"
#include "workload/kernels.h"

/* A collection that is being written to always has a few rows that wait. */
#define NOTICEABLY_PENDING 0.05
/* A description takes milliseconds. Each try gets this share of call-timeout. */
#define DESCRIBING_SHARE (1.0 / 6)
#define LEAST_DESCRIBING_S 5.0

/* False if Milvus gave no answer in time. */
static bool try_to_describe(ht_milvus_ref ref, double seconds, ht_milvus_collection *out,
                            ht_code *code, ht_error *err) {
    const ht_stop *outer = ref.stop;
    ht_stop limit = {.deadline_s = ht_clock_s() + seconds, .parent = outer};
    ref.stop = &limit;
    *code = ht_milvus_describe(ref, out, err);
    bool late = *code == HT_EBUDGET && ht_stop_check(outer, NULL) == HT_OK;
    return !late && *code != HT_EUNAVAILABLE;
}

ht_code ht_signals_await_answer(ht_milvus_ref ref, ht_error *err) {
    ht_strings names = {0};
    ref.collection = NULL;
    ht_code code = ht_milvus_list_databases(ref, &names, err);
    ht_strings_free(&names);
    return code == HT_EREFUSED ? HT_OK : code;
}

ht_code ht_signals_describe(ht_milvus_ref ref, const ht_server_options *servers,
                            ht_milvus_collection *out, bool *silent, ht_error *err) {
    double seconds = fmax(DESCRIBING_SHARE * servers->call_timeout_s, LEAST_DESCRIBING_S);
    ht_code code;
    *silent = false;
    if (try_to_describe(ref, seconds, out, &code, err))
        return code;
    HT_TRY(ht_signals_await_answer(ref, err)); /* all of Milvus may have been away for a moment */
    if (try_to_describe(ref, seconds, out, &code, err))
        return code;
    *silent = true;
    return ht_fail(err, HT_EUNAVAILABLE, "see Milvus's log, or raise --call-timeout",
                   "Milvus answers other calls, but twice did not describe %s.%s within %s",
                   ref.database, ref.collection, ht_show_duration(seconds).text);
}

static uint64_t hash_text(const char *text, uint64_t seed) {
    return ht_hash(text, strlen(text), seed);
}

static uint64_t hash_number(int64_t number, uint64_t seed) {
    return ht_hash(&number, sizeof number, seed);
}

static uint64_t identity_of(const ht_milvus_collection *collection) {
    return hash_text(collection->name, (uint64_t)collection->id);
}

/* With its id, since another build of the same parameters is another graph. */
static ht_code read_index(ht_milvus_ref ref, const char *field, ht_signals *out, ht_error *err) {
    ht_milvus_index index = {0};
    ht_code code = ht_milvus_describe_index(ref, field, &index, err);
    if (code == HT_OK && !index.exists)
        code = ht_fail(err, HT_EINPUT, "create an index and load the collection",
                       "%s has no index on the field %s", ref.collection, field);
    out->index = hash_number(index.id, 0);
    for (size_t i = 0; i < index.params.keys.count; i++) /* a sum, as their order varies */
        out->index +=
            hash_text(index.params.values.items[i], hash_text(index.params.keys.items[i], 0));
    out->indexed_rows = (double)index.indexed_rows;
    out->state = hash_number(index.indexed_rows, out->state);
    out->building = (double)index.pending_rows > NOTICEABLY_PENDING * (double)index.total_rows;
    ht_milvus_index_free(&index);
    return code;
}

/* A segment's index id is left out: where a collection has several indexes, Milvus names any. */
static ht_code read_segments(ht_milvus_ref ref, ht_signals *out, ht_error *err) {
    ht_milvus_segments segments;
    if (ht_milvus_loaded_segments(ref, &segments, err) != HT_OK)
        return ht_milvus_last_cause() == HT_MILVUS_DENIED ? HT_OK : err->code;
    double log_sizes = 0;
    for (size_t i = 0; i < segments.count; i++) {
        const ht_milvus_segment *segment = &segments.items[i];
        double rows = (double)segment->rows;
        out->stored_rows += rows;
        log_sizes += rows * log(rows);
        out->state = hash_number(segment->id, out->state);
    }
    out->segment_rows = segments.count ? exp(log_sizes / out->stored_rows) : 0;
    free(segments.items);
    return HT_OK;
}

typedef struct {
    const ht_milvus_field *field;
    float *directions, *row;
    double count, means[HT_SKETCH_SIZE], squares; /* about the means */
    uint64_t hash;
} sketcher;

static ht_code sketch_page(void *context, const ht_milvus_page *page, ht_error *err) {
    (void)err;
    sketcher *self = context;
    size_t dim = self->field->dim, row_bytes = ht_vector_bytes(self->field->vector_type, dim);
    for (size_t i = 0; i < page->count; i++) {
        const char *stored = (const char *)page->vectors + i * row_bytes;
        self->hash += ht_hash(stored, row_bytes, 0);
        ht_vectors_decode(self->field->vector_type, stored, 1, dim, self->row);
        self->count++;
        for (size_t j = 0; j < HT_SKETCH_SIZE; j++) {
            double along = ht_kernel_dot(self->row, self->directions + j * dim, dim);
            double off = along - self->means[j];
            self->means[j] += off / self->count;
            self->squares += off * (along - self->means[j]);
        }
    }
    return HT_OK;
}

static ht_code sketch_queries(ht_milvus_ref ref, ht_milvus_reader reader, ht_signals *out,
                              ht_error *err) {
    size_t dim = reader.vector->dim;
    sketcher self = {.field = reader.vector,
                     .directions = ht_alloc(HT_SKETCH_SIZE, dim * sizeof(float)),
                     .row = ht_alloc(dim, sizeof(float))};
    ht_random random = ht_random_make(0, "sketch");
    for (size_t i = 0; i < HT_SKETCH_SIZE * dim; i++)
        self.directions[i] = (float)ht_random_normal(&random);
    reader.take = sketch_page;
    reader.context = &self;
    ht_code code = ht_milvus_scan(ref, &reader, err);
    out->sketch.spread = sqrt(self.squares / (self.count * HT_SKETCH_SIZE));
    out->sketch.taken = isfinite(out->sketch.spread);
    memcpy(out->sketch.means, self.means, sizeof self.means);
    out->state += self.hash;
    free(self.directions);
    free(self.row);
    return code;
}

static ht_code read_queries(ht_milvus_ref ref, const ht_server_options *servers, const char *field,
                            bool sketch, ht_signals *out, ht_error *err) {
    ht_milvus_collection collection = {0};
    ht_milvus_reader reader = {0};
    int64_t count = 0;
    bool silent;
    ht_code code = ht_signals_describe(ref, servers, &collection, &silent, err);
    if (code == HT_OK)
        code = ht_queries_pick_field(&collection, field, &reader, err);
    if (code == HT_OK)
        code = ht_milvus_count(ref, reader.scope, &count, err);
    if (code == HT_OK && sketch)
        code = sketch_queries(ref, reader, out, err);
    out->query_collection = identity_of(&collection);
    out->queries = (double)count;
    ht_milvus_collection_free(&collection);
    return code == HT_OK ? HT_OK : ht_wrap(err, "reading queries from %s", ref.collection);
}

static ht_code read_described(ht_milvus_ref ref, const ht_milvus_collection *collection,
                              const ht_server_options *servers, const ht_workload_options *workload,
                              bool sketch, ht_signals *out, ht_error *err) {
    const ht_milvus_field *key, *vector;
    int64_t rows = 0;
    ref.collection = collection->name;
    HT_TRY(ht_source_pick_field(collection, workload->field, &key, &vector, err));
    HT_TRY(read_index(ref, vector->name, out, err));
    HT_TRY(ht_milvus_count(ref, (ht_milvus_scope){workload->filter, &workload->partitions}, &rows,
                           err));
    HT_TRY(read_segments(ref, out, err));
    ref.collection = workload->query_collection;
    if (ref.collection)
        HT_TRY(read_queries(ref, servers, vector->name, sketch, out, err));
    out->collection = identity_of(collection);
    out->rows = (double)rows;
    out->state = hash_number(rows, out->state + out->collection + out->index) | 1;
    return HT_OK;
}

ht_code ht_signals_read(ht_milvus *milvus, const ht_server_options *servers,
                        const ht_workload_options *workload, bool sketch, const ht_stop *stop,
                        ht_signals *out, ht_error *err) {
    ht_milvus_ref ref = {milvus, workload->database, workload->collection, stop};
    ht_milvus_collection collection = {0};
    *out = (ht_signals){0};
    bool silent;
    ht_code code = ht_signals_describe(ref, servers, &collection, &silent, err);
    if (code == HT_OK)
        code = read_described(ref, &collection, servers, workload, sketch, out, err);
    ht_milvus_collection_free(&collection);
    if (code != HT_OK)
        *out = (ht_signals){0};
    return code;
}
