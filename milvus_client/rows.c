#include "milvus_client/rows.h"

#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "milvus_client/binary_rows.h"
#include "milvus_client/call.h"
#include "milvus_client/decode.h"
#include "milvus_client/filter.h"

#define PAGE_BYTES (8 * HT_MIB)
#define KEY_LIST_BYTES HT_MIB

typedef struct {
    ht_milvus_scope scope;
    ht_text condition; /* on the key, which the scope's filter is added to */
    const char *fields[2];
    size_t limit; /* 0 for none */
    /* Waits for all earlier writes, which takes up to 400 ms. Later queries then see them too. */
    bool first;
    bool only_sealed; /* for a query without a limit */
} query;

/* Frees the query's condition. */
static ht_code send_query(ht_milvus_ref ref, query *asked, Milvus__QueryResults **reply,
                          ht_error *err) {
    ht_milvus_set_cause(HT_MILVUS_OTHER);
    ht_code code = ht_milvus_filter_add(&asked->condition, asked->scope.filter, err);
    char limit[24], *fields[] = {ht_wire_text(asked->fields[0]), ht_wire_text(asked->fields[1])};
    snprintf(limit, sizeof limit, "%zu", asked->limit);
    /* Without `iterator`, Milvus Lite does not sort by key. */
    Milvus__KeyValuePair pairs[] = {ht_wire_pair("limit", limit), ht_wire_pair("iterator", "True"),
                                    ht_wire_pair("reduce_stop_for_best", "True")};
    Milvus__KeyValuePair *pointers[] = {&pairs[0], &pairs[1], &pairs[2]};

    if (asked->only_sealed)
        pairs[0] = ht_wire_pair("ignore_growing", "true");

    Milvus__QueryRequest request = MILVUS__QUERY_REQUEST__INIT;
    HT_MILVUS_ADDRESS(request, ref);
    request.expr = ht_wire_bytes(asked->condition.data, asked->condition.length);
    request.output_fields = fields;
    request.n_output_fields = asked->fields[1] ? 2 : 1;
    request.query_params = pointers;
    request.n_query_params = asked->limit ? HT_COUNT(pointers) : asked->only_sealed;
    request.consistency_level =
        asked->first ? MILVUS__CONSISTENCY_LEVEL__Strong : MILVUS__CONSISTENCY_LEVEL__Bounded;
    if (asked->scope.partitions) {
        request.partition_names = asked->scope.partitions->items;
        request.n_partition_names = asked->scope.partitions->count;
    }
    ht_milvus_call call = {.method = "Query",
                           .request = &request.base,
                           .reply_type = &milvus__query_results__descriptor};
    if (code == HT_OK)
        code = ht_milvus_invoke(ref, &call, err);
    *reply = call.reply;
    ht_text_free(&asked->condition);
    return code;
}

static ht_code count_rows(ht_milvus_ref ref, query asked, int64_t *rows, ht_error *err) {
    asked.fields[0] = "count(*)";
    Milvus__QueryResults *reply;
    HT_TRY(send_query(ref, &asked, &reply, err));
    ht_code code = ht_milvus_decode_count(reply, rows, err);
    ht_wire_free(reply);
    return code;
}

ht_code ht_milvus_count(ht_milvus_ref ref, ht_milvus_scope scope, int64_t *rows, ht_error *err) {
    return count_rows(ref, (query){.scope = scope, .first = true}, rows, err);
}

ht_code ht_milvus_count_sealed(ht_milvus_ref ref, ht_milvus_scope scope, int64_t *rows,
                               ht_error *err) {
    return count_rows(ref, (query){.scope = scope, .only_sealed = true}, rows, err);
}

typedef struct {
    Milvus__QueryResults *reply;
    ht_milvus_rows rows;
} page;

static void free_page(page *self) {
    ht_wire_free(self->reply);
    free(self->rows.keys);
    *self = (page){0};
}

static ht_code read_page(ht_milvus_ref ref, const ht_milvus_reader *reader, query asked, page *out,
                         ht_error *err) {
    asked.scope = reader->scope;
    asked.fields[0] = reader->key->name;
    asked.fields[1] = reader->vector ? reader->vector->name : NULL;
    HT_TRY(send_query(ref, &asked, &out->reply, err));
    return ht_milvus_decode_rows(out->reply, reader->key, reader->vector, &out->rows, err);
}

static ht_code hand_over(const ht_milvus_reader *reader, const ht_milvus_rows *rows,
                         ht_error *err) {
    ht_milvus_page taken = {rows->count, rows->keys, rows->vectors};
    ht_milvus_key *valid_keys = NULL;
    if (rows->valid) {
        taken.keys = valid_keys = ht_alloc(rows->count, sizeof *valid_keys);
        taken.count = 0;
        for (size_t i = 0; i < rows->count; i++)
            if (rows->valid[i])
                valid_keys[taken.count++] = rows->keys[i];
    }
    ht_code code = taken.count ? reader->take(reader->context, &taken, err) : HT_OK;
    free(valid_keys);
    return code;
}

static size_t rows_per_page(const ht_milvus_reader *reader) {
    size_t row_bytes = reader->key->kind == HT_FIELD_VARCHAR ? 64 : 10;
    if (reader->vector)
        row_bytes += ht_vector_bytes(reader->vector->vector_type, reader->vector->dim);
    return HT_CLAMP(PAGE_BYTES / row_bytes, 1, (size_t)HT_MILVUS_MAX_ROWS);
}

static bool should_shrink(ht_code code, size_t rows) {
    return code != HT_OK && ht_milvus_last_cause() == HT_MILVUS_TOO_LARGE && rows > 1;
}

/* What a scan shares with the thread that reads ahead, which owns it until it is joined. */
typedef struct {
    ht_milvus_ref ref;
    const ht_milvus_reader *reader;
    size_t limit;
    const ht_milvus_key *after; /* NULL at the start */
    double span;                /* of INT64 keys that would fill a page; 0 while unknown */
    page next;
    ht_code code;
    ht_milvus_cause cause;
    ht_error err;
} cursor;

/* The first rows after the cursor, and up to `end` unless that is NULL. */
static ht_code read_range(cursor *self, const ht_milvus_reader *reader, const ht_milvus_key *end,
                          page *out) {
    for (;; self->limit = HT_MAX(self->limit / 4, 1)) {
        query asked = {.limit = self->limit, .first = !self->after};
        if (self->after)
            ht_milvus_filter_after(&asked.condition, reader->key->name, self->after);
        if (end)
            ht_milvus_filter_up_to(&asked.condition, reader->key->name, end);
        ht_code code = read_page(self->ref, reader, asked, out, &self->err);
        if (!should_shrink(code, self->limit))
            return code;
    }
}

static ht_code read_within_span(cursor *self) {
    double end = (double)self->after->id + self->span;
    if (self->span == 0 || fabs(end) >= 9e18)
        return HT_OK;
    return read_range(self, self->reader, &(ht_milvus_key){.id = (int64_t)end}, &self->next);
}

static ht_code read_within_next_keys(cursor *self) {
    ht_milvus_reader keys_only = *self->reader;
    keys_only.vector = NULL;
    page keys = {0};
    ht_code code = read_range(self, &keys_only, NULL, &keys);
    if (code == HT_OK && keys.rows.count)
        code = read_range(self, self->reader, &keys.rows.keys[keys.rows.count - 1], &self->next);
    free_page(&keys);
    return code;
}

/* Every segment answers a query with up to `limit` rows, of which Milvus keeps one page. Without an
 * upper bound on the key, a scan would cost the square of the count of segments. The bound is a
 * guess from the last page for INT64 keys, and is looked up for text. */
static ht_code read_next(cursor *self) {
    if (self->after && !self->after->text)
        HT_TRY(read_within_span(self));
    else if (self->after && self->reader->vector)
        HT_TRY(read_within_next_keys(self));
    if (self->next.rows.count == 0) { /* the start, a gap in the keys, or the end */
        free_page(&self->next);
        HT_TRY(read_range(self, self->reader, NULL, &self->next));
    }
    const ht_milvus_rows *rows = &self->next.rows;
    if (rows->count) {
        double covered = (double)rows->keys[rows->count - 1].id - (double)rows->keys[0].id;
        self->span = fmax(0, covered + 1) * (double)self->limit / (double)rows->count;
    }
    return HT_OK;
}

static void *advance(void *context) {
    cursor *self = context;
    self->code = read_next(self);
    if (self->code == HT_OK)
        self->code = ht_milvus_check_order(&self->next.rows, self->after, &self->err);
    self->cause = ht_milvus_last_cause();
    return NULL;
}

/* Hands over the page that was read last, while another thread reads the one after it. */
static ht_code take_and_advance(cursor *self, ht_stop *abandon, ht_error *err) {
    page current = self->next;
    self->next = (page){0};
    self->after = &current.rows.keys[current.rows.count - 1];
    bool more = self->after->text || self->after->id < INT64_MAX;
    pthread_t thread;
    bool ahead = more && pthread_create(&thread, NULL, advance, self) == 0;
    ht_code code = hand_over(self->reader, &current.rows, err);
    if (code != HT_OK)
        atomic_store(&abandon->requested, true);
    if (ahead)
        pthread_join(thread, NULL);
    else if (more)
        advance(self);
    self->after = NULL;
    free_page(&current);
    return code;
}

/* How many of the keys go into one filter. */
static size_t batch_size(const ht_milvus_key *keys, size_t most) {
    size_t count = 0;
    for (size_t bytes = 0; count < most && bytes < KEY_LIST_BYTES; count++)
        bytes += keys[count].text ? strlen(keys[count].text) + 3 : 21;
    return count;
}

/* A reader of keys that adds their vectors by search, and hands both to the caller's reader. */
typedef struct {
    ht_milvus_ref ref;
    const ht_milvus_reader *caller;
    ht_milvus_reader keys_only;
} detour;

static ht_code add_bits(void *context, const ht_milvus_page *listed, ht_error *err) {
    const detour *self = context;
    const ht_milvus_reader *reader = self->caller;
    ht_milvus_search_request search = {
        .key = reader->key, .vector = reader->vector, .scope = reader->scope};
    ht_code code = HT_OK;
    for (size_t done = 0, batch; code == HT_OK && done < listed->count; done += batch) {
        batch =
            batch_size(listed->keys + done, HT_MIN(listed->count - done, rows_per_page(reader)));
        ht_milvus_rows rows = {.keys = ht_alloc(batch, sizeof *rows.keys),
                               .count = batch,
                               .vectors = ht_alloc(batch, reader->vector->dim / 8)};
        memcpy(rows.keys, listed->keys + done, batch * sizeof *rows.keys);
        code = ht_milvus_search_bits(self->ref, search, rows.keys, &rows.count, rows.vectors, err);
        if (code == HT_OK)
            code = hand_over(reader, &rows, err);
        free(rows.keys);
        free(rows.vectors);
    }
    return code;
}

static ht_code choose_reader(ht_milvus_ref ref, const ht_milvus_reader **reader, detour *room,
                             ht_error *err) {
    bool unsafe;
    HT_TRY(ht_milvus_unsafe_to_read(ref, (*reader)->vector, &unsafe, err));
    *room = (detour){ref, *reader, {(*reader)->key, NULL, (*reader)->scope, add_bits, room}};
    if (unsafe)
        *reader = &room->keys_only;
    return HT_OK;
}

ht_code ht_milvus_scan(ht_milvus_ref ref, const ht_milvus_reader *reader, ht_error *err) {
    detour room;
    HT_TRY(choose_reader(ref, &reader, &room, err));
    ht_stop abandon = {.parent = ref.stop};
    ref.stop = &abandon;
    cursor self = {.ref = ref, .reader = reader, .limit = rows_per_page(reader)};
    advance(&self);
    ht_code code = HT_OK;
    /* Only an empty page marks the end: Milvus cuts one short where a segment runs out. */
    while (code == HT_OK && self.code == HT_OK && self.next.rows.count)
        code = take_and_advance(&self, &abandon, err);
    if (code == HT_OK && self.code != HT_OK) {
        code = self.code;
        *err = self.err;
        ht_milvus_set_cause(self.cause);
    }
    free_page(&self.next);
    return code;
}

ht_code ht_milvus_fetch(ht_milvus_ref ref, const ht_milvus_reader *reader,
                        const ht_milvus_key *keys, size_t count, ht_error *err) {
    detour room;
    HT_TRY(choose_reader(ref, &reader, &room, err));
    size_t limit = rows_per_page(reader);
    for (size_t done = 0; done < count;) {
        size_t batch = batch_size(keys + done, HT_MIN(limit, count - done));
        query asked = {.first = done == 0};
        ht_milvus_filter_among(&asked.condition, reader->key->name, keys + done, batch);
        page found = {0};
        ht_code code = read_page(ref, reader, asked, &found, err);
        if (should_shrink(code, batch)) {
            limit = HT_MAX(batch / 4, 1);
            continue;
        }
        if (code == HT_OK && found.rows.count > batch)
            code = ht_wire_nonsense(err, "%zu rows for %zu keys", found.rows.count, batch);
        if (code == HT_OK)
            code = hand_over(reader, &found.rows, err);
        free_page(&found);
        HT_TRY(code);
        done += batch;
    }
    return HT_OK;
}
