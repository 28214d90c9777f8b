#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/random.h"
#include "milvus_client/decode.h"
#include "milvus_client/filter.h"

static const Milvus__FieldData *find_column(const Milvus__QueryResults *reply, const char *name) {
    for (size_t i = 0; i < reply->n_fields_data; i++)
        if (strcmp(reply->fields_data[i]->field_name, name) == 0)
            return reply->fields_data[i];
    return NULL;
}

/* The room that copy_text needs for all of them. */
static size_t text_bytes(const Milvus__StringArray *texts) {
    size_t total = 0;
    for (size_t i = 0; i < texts->n_data; i++) {
        total += texts->data[i].len + 1;
        for (size_t j = 0; j < texts->data[i].len; j++)
            total += texts->data[i].data[j] == 0;
    }
    return total;
}

/* Writes the key's text at *room, and moves that on. */
static ht_milvus_key copy_text(ProtobufCBinaryData text, char **room) {
    char *start = *room, *at = start;
    for (size_t i = 0; i < text.len; i++) {
        if (text.data[i])
            *at++ = (char)text.data[i];
        else
            at = stpcpy(at, HT_MILVUS_KEY_NUL);
    }
    *at = '\0';
    *room = at + 1;
    return (ht_milvus_key){(int64_t)ht_hash(start, (size_t)(at - start), 0), start};
}

static ht_code decode_keys(const Milvus__FieldData *column, const ht_milvus_field *key,
                           ht_milvus_rows *out, ht_error *err) {
    const Milvus__LongArray *numbers = column->scalars ? column->scalars->long_data : NULL;
    const Milvus__StringArray *texts = column->scalars ? column->scalars->string_data : NULL;
    if (key->kind == HT_FIELD_VARCHAR ? numbers != NULL : texts != NULL)
        return ht_wire_nonsense(err, "the keys in \"%s\" have another type", key->name);
    if (numbers) {
        out->count = numbers->n_data;
        out->keys = ht_alloc(out->count, sizeof *out->keys);
        for (size_t i = 0; i < out->count; i++)
            out->keys[i].id = numbers->data[i];
    } else if (texts) {
        out->count = texts->n_data;
        out->keys = ht_alloc(out->count * sizeof *out->keys + text_bytes(texts), 1);
        char *room = (char *)(out->keys + out->count);
        for (size_t i = 0; i < out->count; i++)
            out->keys[i] = copy_text(texts->data[i], &room);
    }
    return HT_OK;
}

static ProtobufCBinaryData vector_data(const Milvus__VectorField *vectors, ht_vector_type type) {
    switch (type) {
    case HT_FLOAT32:
        return vectors->float_vector ? vectors->float_vector->data : (ProtobufCBinaryData){0};
    case HT_FLOAT16:
        return vectors->float16_vector;
    case HT_BFLOAT16:
        return vectors->bfloat16_vector;
    case HT_INT8:
        return vectors->int8_vector;
    case HT_BINARY:
        break;
    }
    return vectors->binary_vector;
}

static ht_code decode_vectors(const Milvus__FieldData *column, const ht_milvus_field *field,
                              ht_milvus_rows *out, ht_error *err) {
    if (!column)
        return ht_wire_nonsense(err, "it lacks the field \"%s\"", field->name);
    const Milvus__VectorField *vectors = column->vectors;
    bool inner_flags = vectors && vectors->n_valid_data;
    size_t flags = inner_flags ? vectors->n_valid_data : column->n_valid_data;
    if (flags && flags != out->count)
        return ht_wire_nonsense(err, "%zu null flags for %zu rows", flags, out->count);
    if (flags)
        out->valid = inner_flags ? vectors->valid_data : column->valid_data;
    size_t present = out->count;
    for (size_t i = 0; i < flags; i++)
        present -= !out->valid[i];

    ProtobufCBinaryData data = {0};
    if (vectors)
        data = vector_data(vectors, field->vector_type);
    size_t row_bytes = ht_vector_bytes(field->vector_type, field->dim);
    bool padded = data.len == out->count * row_bytes; /* null rows hold a filler */
    if ((data.len != present * row_bytes && !padded) ||
        (data.len && vectors->dim != (int64_t)field->dim))
        return ht_wire_nonsense(err, "%zu bytes are not %zu %s vectors of dimension %zu", data.len,
                                present, ht_vector_type_name(field->vector_type), field->dim);
    for (size_t from = 0, to = 0; padded && data.len && from < flags; from++)
        if (out->valid[from])
            memmove(data.data + to++ * row_bytes, data.data + from * row_bytes, row_bytes);
    out->vectors = data.data;
    return HT_OK;
}

ht_code ht_milvus_decode_rows(Milvus__QueryResults *reply, const ht_milvus_field *key,
                              const ht_milvus_field *vector, ht_milvus_rows *out, ht_error *err) {
    *out = (ht_milvus_rows){0};
    if (reply->n_fields_data == 0)
        return HT_OK;
    const Milvus__FieldData *keys = find_column(reply, key->name);
    if (!keys)
        return ht_wire_nonsense(err, "it lacks the field \"%s\"", key->name);
    HT_TRY(decode_keys(keys, key, out, err));
    const Milvus__FieldData *vectors = vector ? find_column(reply, vector->name) : NULL;
    if (!vector || (!vectors && out->count == 0))
        return HT_OK;
    return decode_vectors(vectors, vector, out, err);
}

/* Where a key's text sorts, byte by byte: its end comes first, then a NUL, then the rest. */
static int byte_rank(const char *at) {
    if (ht_text_starts_with(at, HT_MILVUS_KEY_NUL))
        return 0;
    return *at ? (unsigned char)*at : -1;
}

static bool precedes(const ht_milvus_key *a, const ht_milvus_key *b) {
    if (!a->text || !b->text)
        return a->id < b->id;
    size_t same = 0;
    while (a->text[same] && a->text[same] == b->text[same])
        same++;
    return byte_rank(a->text + same) < byte_rank(b->text + same);
}

ht_code ht_milvus_check_order(const ht_milvus_rows *rows, const ht_milvus_key *after,
                              ht_error *err) {
    for (size_t i = 0; i < rows->count; after = &rows->keys[i++])
        if (after && !precedes(after, &rows->keys[i]))
            return ht_wire_nonsense(err, "its rows are not in the order of their keys");
    return HT_OK;
}

ht_code ht_milvus_decode_count(const Milvus__QueryResults *reply, int64_t *rows, ht_error *err) {
    const Milvus__FieldData *column = find_column(reply, "count(*)");
    const Milvus__LongArray *counts = column && column->scalars ? column->scalars->long_data : NULL;
    if (!counts || counts->n_data != 1 || counts->data[0] < 0)
        return ht_wire_nonsense(err, "it holds no count of rows");
    *rows = counts->data[0];
    return HT_OK;
}

static ht_code decode_offsets(const Milvus__SearchResultData *results,
                              const ht_milvus_search_request *request, size_t *offsets,
                              ht_error *err) {
    if (results->n_topks == 0) /* how an empty collection may answer */
        return HT_OK;
    if (results->n_topks != request->count)
        return ht_wire_nonsense(err, "%zu results for %zu queries", results->n_topks,
                                request->count);
    for (size_t i = 0; i < request->count; i++) {
        int64_t hits = results->topks[i];
        if (hits < 0 || hits > request->k)
            return ht_wire_nonsense(err, "%lld hits where k is %d", (long long)hits, request->k);
        offsets[i + 1] = offsets[i] + (size_t)hits;
    }
    return HT_OK;
}

ht_code ht_milvus_decode_hits(const Milvus__SearchResults *reply,
                              const ht_milvus_search_request *request, ht_milvus_hits *out,
                              ht_error *err) {
    *out = (ht_milvus_hits){.offsets = ht_alloc(request->count + 1, sizeof *out->offsets)};
    const Milvus__SearchResultData *results = reply->results;
    if (!results)
        return ht_wire_nonsense(err, "a search has no results");
    HT_TRY(decode_offsets(results, request, out->offsets, err));

    bool by_text = request->key->kind == HT_FIELD_VARCHAR;
    const Milvus__LongArray *numbers = results->ids && !by_text ? results->ids->int_id : NULL;
    const Milvus__StringArray *texts = results->ids && by_text ? results->ids->str_id : NULL;
    size_t total = out->offsets[request->count];
    size_t keys = numbers ? numbers->n_data : texts ? texts->n_data : 0;
    if (keys != total || results->scores.len != total * sizeof(float))
        return ht_wire_nonsense(err, "%zu keys and %zu scores for %zu hits", keys,
                                results->scores.len / sizeof(float), total);

    out->scores = ht_duplicate(results->scores.data, total, sizeof *out->scores);
    out->ids = numbers ? ht_duplicate(numbers->data, total, sizeof *out->ids)
                       : ht_alloc(total, sizeof *out->ids);
    if (!by_text)
        return HT_OK;
    /* One block holds the pointers and the texts. */
    out->texts = ht_alloc(total * sizeof *out->texts + (texts ? text_bytes(texts) : 0), 1);
    char *room = (char *)(out->texts + total);
    for (size_t i = 0; texts && i < total; i++) {
        ht_milvus_key key = copy_text(texts->data[i], &room);
        out->ids[i] = key.id;
        out->texts[i] = key.text;
    }
    return HT_OK;
}
