#include <stdlib.h>

#include "common/memory.h"
#include "milvus_client/call.h"
#include "milvus_client/rows.h"

#define MESSAGE_BYTES (8 * HT_MIB)

/* A column's message, with all that it points to. */
typedef struct {
    Milvus__FieldData data;
    Milvus__ScalarField scalars;
    Milvus__LongArray numbers;
    Milvus__BoolArray flags;
    Milvus__VectorField vectors;
    Milvus__FloatArray floats;
} column_message;

static void encode_vectors(const ht_milvus_column *column, size_t first, size_t rows,
                           column_message *out) {
    const ht_milvus_field *field = column->field;
    size_t row_bytes = ht_vector_bytes(field->vector_type, field->dim);
    ProtobufCBinaryData *places[] = {
        [HT_FLOAT32] = &out->floats.data,
        [HT_FLOAT16] = &out->vectors.float16_vector,
        [HT_BFLOAT16] = &out->vectors.bfloat16_vector,
        [HT_INT8] = &out->vectors.int8_vector,
        [HT_BINARY] = &out->vectors.binary_vector,
    };
    *places[field->vector_type] =
        ht_wire_bytes((const char *)column->values + first * row_bytes, rows * row_bytes);
    out->vectors.float_vector = field->vector_type == HT_FLOAT32 ? &out->floats : NULL;
    out->vectors.dim = (int64_t)field->dim;
    out->data.type = ht_wire_vector_type(field->vector_type);
    out->data.vectors = &out->vectors;
}

static protobuf_c_boolean *make_flags(const uint8_t *values, size_t rows) {
    protobuf_c_boolean *flags = ht_alloc(rows, sizeof *flags);
    for (size_t i = 0; i < rows; i++)
        flags[i] = !values || values[i];
    return flags;
}

static void encode_column(const ht_milvus_column *column, size_t first, size_t rows,
                          column_message *out) {
    *out = (column_message){MILVUS__FIELD_DATA__INIT,   MILVUS__SCALAR_FIELD__INIT,
                            MILVUS__LONG_ARRAY__INIT,   MILVUS__BOOL_ARRAY__INIT,
                            MILVUS__VECTOR_FIELD__INIT, MILVUS__FLOAT_ARRAY__INIT};
    out->data.field_name = ht_wire_text(column->field->name);
    if (column->field->nullable) {
        out->data.valid_data = make_flags(NULL, rows);
        out->data.n_valid_data = rows;
    }
    if (column->field->kind == HT_FIELD_DENSE) {
        encode_vectors(column, first, rows, out);
        return;
    }
    out->data.scalars = &out->scalars;
    if (column->field->kind == HT_FIELD_BOOL) {
        out->data.type = MILVUS__DATA_TYPE__Bool;
        out->scalars.bool_data = &out->flags;
        out->flags.data = make_flags((const uint8_t *)column->values + first, rows);
        out->flags.n_data = rows;
    } else {
        out->data.type = MILVUS__DATA_TYPE__Int64;
        out->scalars.long_data = &out->numbers;
        out->numbers.data =
            ht_duplicate((const int64_t *)column->values + first, rows, sizeof(int64_t));
        out->numbers.n_data = rows;
    }
}

static ht_code send_rows(ht_milvus_ref ref, const ht_milvus_column *columns, size_t column_count,
                         size_t first, size_t rows, ht_error *err) {
    column_message *messages = ht_alloc(column_count, sizeof *messages);
    Milvus__InsertRequest request = MILVUS__INSERT_REQUEST__INIT;
    HT_MILVUS_ADDRESS(request, ref);
    request.num_rows = (uint32_t)rows;
    request.n_fields_data = column_count;
    request.fields_data = ht_alloc(column_count, sizeof(Milvus__FieldData *));
    for (size_t i = 0; i < column_count; i++) {
        encode_column(&columns[i], first, rows, &messages[i]);
        request.fields_data[i] = &messages[i].data;
    }
    ht_milvus_call call = {.method = "Insert",
                           .request = &request.base,
                           .reply_type = &milvus__mutation_result__descriptor,
                           .at_most_once = true};
    ht_code code = ht_milvus_invoke(ref, &call, err);
    const Milvus__MutationResult *reply = call.reply;
    if (code == HT_OK && (reply->n_err_index || reply->insert_cnt != (int64_t)rows))
        code = ht_fail(err, HT_EREFUSED, "see Milvus's log",
                       "Milvus did not take all %zu rows of an insert", rows);
    ht_wire_free(call.reply);
    for (size_t i = 0; i < column_count; i++) {
        free(messages[i].data.valid_data);
        free(messages[i].flags.data);
        free(messages[i].numbers.data);
    }
    free(request.fields_data);
    free(messages);
    return code;
}

ht_code ht_milvus_insert(ht_milvus_ref ref, const ht_milvus_column *columns, size_t column_count,
                         size_t rows, ht_error *err) {
    ht_milvus_set_cause(HT_MILVUS_OTHER);
    size_t row_bytes = 1;
    for (size_t i = 0; i < column_count; i++) {
        const ht_milvus_field *field = columns[i].field;
        if (field->kind == HT_FIELD_DENSE)
            row_bytes += ht_vector_bytes(field->vector_type, field->dim);
        else if (field->kind == HT_FIELD_INT64 || field->kind == HT_FIELD_BOOL)
            row_bytes += 10; /* the longest varint */
        else
            return ht_fail(err, HT_EINTERNAL, NULL, "cannot insert the type of \"%s\"",
                           field->name);
    }
    size_t step = HT_MAX(MESSAGE_BYTES / row_bytes, 1);
    for (size_t first = 0; first < rows; first += step)
        HT_TRY(send_rows(ref, columns, column_count, first, HT_MIN(step, rows - first), err));
    return HT_OK;
}
