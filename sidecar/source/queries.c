#include "source/queries.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "workload/vector_file.h"

#define MAX_REAL_QUERIES 10000
#define FEW_QUERIES 400
#define NOTABLY_STORED 0.1
#define MAX_NEIGHBOURS (2 * HT_MIB) /* of all queries together, at about 30 bytes each */
#define MAX_VALUES (16 * HT_MIB)

size_t ht_queries_most(const ht_run *run, size_t dim) {
    return HT_MIN(MAX_NEIGHBOURS / (size_t)run->workload->k, MAX_VALUES / dim);
}

typedef struct {
    ht_vectors *vectors;
    ht_vector_type type;
    ht_random random;
    size_t seen, slots;
} query_sample;

static ht_code sample_page(void *context, const ht_milvus_page *page, ht_error *err) {
    (void)err;
    query_sample *sample = context;
    ht_vectors *vectors = sample->vectors;
    size_t row_bytes = ht_vector_bytes(sample->type, vectors->dim);
    float *row = ht_alloc(vectors->dim, sizeof *row);
    for (size_t i = 0; i < page->count; i++) {
        size_t slot = ht_random_reservoir_slot(&sample->random, sample->seen++, sample->slots);
        if (slot == sample->slots)
            continue;
        if (slot == vectors->count)
            ht_vectors_append(vectors, row, 1);
        ht_vectors_decode(sample->type, (const char *)page->vectors + i * row_bytes, 1,
                          vectors->dim, ht_vectors_row(vectors, slot));
    }
    free(row);
    return HT_OK;
}

static bool has_field(const ht_milvus_collection *collection, const char *name) {
    for (size_t i = 0; i < collection->field_count; i++)
        if (strcmp(collection->fields[i].name, name) == 0)
            return true;
    return false;
}

ht_code ht_queries_pick_field(const ht_milvus_collection *collection, const char *source_field,
                              ht_milvus_reader *reader, ht_error *err) {
    return ht_source_pick_field(collection,
                                has_field(collection, source_field) ? source_field : NULL,
                                &reader->key, &reader->vector, err);
}

static ht_code read_collection(const ht_run *run, const ht_source *source, size_t most,
                               ht_vectors *out, ht_error *err) {
    ht_milvus_ref ref = source->target.ref;
    ref.collection = run->workload->query_collection;
    ht_milvus_collection collection = {0};
    query_sample sample = {.vectors = out,
                           .slots = most,
                           .random = ht_random_make((uint64_t)run->search->seed, "queries")};
    ht_milvus_reader reader = {.take = sample_page, .context = &sample};
    const char *field = source->target.vector->name;
    ht_code code = ht_source_describe(ref, &collection, err);
    if (code == HT_OK && strcmp(collection.name, source->collection.name) == 0)
        code = ht_fail(err, HT_EINPUT, "leave query-collection out, and queries are made for you",
                       "it is the collection itself, and stored rows flatter an index");
    if (code == HT_OK)
        code = ht_queries_pick_field(&collection, field, &reader, err);
    if (code == HT_OK) {
        sample.type = reader.vector->vector_type;
        out->dim = reader.vector->dim;
        code = ht_milvus_scan(ref, &reader, err);
    }
    if (code == HT_OK && out->count == 0)
        code = ht_fail(err, HT_EINPUT, "let the application save some queries first",
                       "it has no rows");
    ht_milvus_collection_free(&collection);
    return code == HT_OK ? HT_OK : ht_wrap(err, "reading queries from %s", ref.collection);
}

/* Files hold binary vectors as Milvus takes them, eight bits to a byte, or as zeros and ones. */
static void unpack_bits(ht_vectors *packed) {
    ht_vectors bits = {.dim = packed->dim * 8};
    uint8_t *bytes = ht_alloc(packed->dim, 1);
    float *row = ht_alloc(bits.dim, sizeof *row);
    for (size_t i = 0; i < packed->count; i++) {
        for (size_t j = 0; j < packed->dim; j++)
            bytes[j] = (uint8_t)(int)HT_CLAMP(ht_vectors_row(packed, i)[j], -128, 255);
        ht_vectors_decode(HT_BINARY, bytes, 1, bits.dim, row);
        ht_vectors_append(&bits, row, 1);
    }
    free(bytes);
    free(row);
    ht_vectors_free(packed);
    *packed = bits;
}

static void drop_void(ht_queries *queries, ht_vector_space space) {
    ht_vectors *vectors = &queries->vectors;
    size_t kept = 0;
    for (size_t i = 0; i < vectors->count; i++)
        if (!ht_query_is_void(ht_vectors_row(vectors, i), space))
            memmove(ht_vectors_row(vectors, kept++), ht_vectors_row(vectors, i),
                    space.dim * sizeof(float));
    queries->zeros = vectors->count - kept;
    vectors->count = kept;
}

ht_code ht_queries_load(const ht_run *run, const ht_source *source, ht_vector_space space,
                        ht_queries *queries, ht_error *err) {
    ht_vectors *vectors = &queries->vectors;
    const char *name =
        run->workload->query_collection ? run->workload->query_collection : run->workload->queries;
    *queries = (ht_queries){.vectors = {.dim = space.dim}};
    if (!name)
        return HT_OK;
    if (run->workload->query_collection && (run->workload->queries || !source))
        return ht_fail(err, HT_EINPUT, "leave query-collection out",
                       "query-collection does not go with %s", source ? "--queries" : "--data");
    queries->origin = run->workload->queries ? "file" : "collection";
    size_t most = HT_MIN(ht_queries_most(run, space.dim), MAX_REAL_QUERIES);
    HT_TRY(run->workload->queries ? ht_vector_file_sample(name, HT_FILE_QUERIES, most,
                                                          (uint64_t)run->search->seed, vectors, err)
                                  : read_collection(run, source, most, vectors, err));
    queries->capped = vectors->count == most && most < MAX_REAL_QUERIES;
    if (space.type == HT_BINARY && vectors->dim * 8 == space.dim)
        unpack_bits(vectors);
    if (vectors->dim != space.dim)
        return ht_fail(err, HT_EINPUT, "embed the queries with the model that made the rows",
                       "the queries in %s have %zu dimensions, and the rows %zu", name,
                       vectors->dim, space.dim);
    drop_void(queries, space);
    if (vectors->count == 0)
        return ht_fail(err, HT_EINPUT, "check how the queries were embedded and saved",
                       "every query in %s is a zero vector, which has no neighbours under %s", name,
                       ht_metric_name(space.metric));
    /* Files are often sorted by topic or time, and their two halves have to be alike. */
    ht_random random = ht_random_make((uint64_t)run->search->seed, "query order");
    ht_random_shuffle(&random, vectors->values, vectors->count, vectors->dim * sizeof(float));
    return HT_OK;
}

void ht_queries_free(ht_queries *queries) {
    ht_vectors_free(&queries->vectors);
    free(queries->held_ids);
    *queries = (ht_queries){0};
}

static int ascending(const void *left, const void *right) {
    int64_t a = *(const int64_t *)left, b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

void ht_queries_sort_held(ht_queries *queries) {
    if (queries->held_out)
        qsort(queries->held_ids, queries->held_out, sizeof(int64_t), ascending);
}

bool ht_queries_hold_out(const ht_queries *queries, int64_t id) {
    return queries->held_out &&
           bsearch(&id, queries->held_ids, queries->held_out, sizeof id, ascending);
}

ht_span ht_queries_for_live(const ht_queries *queries) {
    return (ht_span){queries->held_out, queries->vectors.count - queries->held_out};
}

bool ht_held_out_suffices(size_t held_out, size_t count) {
    return held_out >= 2 * HT_MIN(count, HT_ENOUGH_HELD_OUT);
}

void ht_queries_split(const ht_queries *queries, size_t count, ht_span *search, ht_span *confirm) {
    size_t all = queries->vectors.count;
    if (ht_held_out_suffices(queries->held_out, count))
        all = queries->held_out;
    *confirm = (ht_span){0, HT_MIN(count, all / 2)};
    /* Fewer honest queries give a wider bound; synthetic queries among them would give a wrong one.
     */
    if (queries->held_out >= HT_ENOUGH_HELD_OUT)
        confirm->count = HT_MIN(confirm->count, queries->held_out);
    *search = (ht_span){confirm->count, HT_MIN(count, all - confirm->count)};
}

const char *ht_queries_source(const ht_queries *queries, ht_span span) {
    if (queries->origin)
        return queries->origin;
    if (span.first >= queries->held_out)
        return "displaced";
    return span.first + span.count <= queries->held_out ? "held-out" : "held-out+displaced";
}

void ht_queries_open_set(const ht_queries *queries, ht_span span, ht_vector_space space, size_t k,
                         const ht_correction *correction, ht_query_set *query_set) {
    ht_query_set_open(query_set, space, ht_vectors_row(&queries->vectors, span.first), span.count,
                      k);
    size_t held_out = queries->held_out - HT_MIN(queries->held_out, span.first);
    if (!queries->origin)
        query_set->synthetic = (ht_span){held_out, span.count - held_out};
    query_set->correction = *correction;
}

void ht_queries_warn(ht_run *run, const ht_queries *queries) {
    if (queries->zeros)
        ht_notice(&run->notices, "zero-queries",
                  "%zu queries are zero vectors, to which every row is equally near. They "
                  "were left out.",
                  queries->zeros);
    if (queries->capped)
        ht_notice(&run->notices, "queries-capped",
                  "To bound memory and time at this k and dimension, only %zu queries are "
                  "used.",
                  queries->vectors.count);
    if (!queries->origin)
        ht_notice(&run->notices, "no-real-queries",
                  "No real queries were given, so these figures are provisional: they hold for "
                  "queries that "
                  "resemble the rows, and real ones often get less. Give a sample of real queries "
                  "with %squery-collection.",
                  run->hooks->request ? "" : "--queries or ");
    else if (queries->vectors.count < FEW_QUERIES && !queries->capped)
        ht_notice(&run->notices, "few-queries",
                  "With only %zu queries the margin on recall is wide, and ef comes out larger "
                  "than it need be. Give a few thousand.",
                  queries->vectors.count);
}

void ht_queries_warn_of_stored(ht_run *run, const ht_queries *queries,
                               const ht_query_set *query_set) {
    size_t stored = queries->origin ? ht_query_set_count_stored(query_set) : 0;
    if ((double)stored > NOTABLY_STORED * (double)query_set->queries.count)
        ht_notice(&run->notices, "stored-queries",
                  "%zu of the %zu queries are stored rows, which flatter an index. Unless the "
                  "application searches with stored rows too, recall reads high and ef comes "
                  "out too small: give its real queries, or none.",
                  stored, query_set->queries.count);
}
