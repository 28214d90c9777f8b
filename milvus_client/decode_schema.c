#include <stdlib.h>
#include <string.h>

#include "common/json.h"
#include "common/memory.h"
#include "common/units.h"
#include "milvus_client/decode.h"

enum { MAX_DIM = 32768 * 8 }; /* Milvus's limit, for binary vectors */

static ht_code copy_name(char *out, size_t size, const char *name, ht_error *err) {
    if (strlen(name) >= size)
        return ht_wire_nonsense(err, "a name is longer than %zu bytes", size - 1);
    ht_text_copy(out, size, name);
    return HT_OK;
}

static void classify(Milvus__DataType type, ht_milvus_field *out) {
    static const ht_vector_type dense[] = {HT_FLOAT32, HT_FLOAT16, HT_BFLOAT16, HT_INT8, HT_BINARY};
    out->kind = type == MILVUS__DATA_TYPE__Bool                ? HT_FIELD_BOOL
                : type == MILVUS__DATA_TYPE__Int64             ? HT_FIELD_INT64
                : type == MILVUS__DATA_TYPE__VarChar           ? HT_FIELD_VARCHAR
                : type == MILVUS__DATA_TYPE__SparseFloatVector ? HT_FIELD_SPARSE
                                                               : HT_FIELD_OTHER;
    for (size_t i = 0; i < HT_COUNT(dense); i++) {
        if (type == ht_wire_vector_type(dense[i])) {
            out->kind = HT_FIELD_DENSE;
            out->vector_type = dense[i];
        }
    }
}

static ht_code decode_field(const Milvus__FieldSchema *field, ht_milvus_field *out, ht_error *err) {
    HT_TRY(copy_name(out->name, sizeof out->name, field->name, err));
    out->primary = field->is_primary_key;
    out->partition_key = field->is_partition_key;
    out->nullable = field->nullable;
    classify(field->data_type, out);
    if (out->kind != HT_FIELD_DENSE)
        return HT_OK;
    const char *text = ht_wire_find(field->type_params, field->n_type_params, "dim");
    int64_t dim = 0;
    if (!text || ht_parse_integer(text, 1, MAX_DIM, &dim, err) != HT_OK ||
        (out->vector_type == HT_BINARY && dim % 8))
        return ht_wire_nonsense(err, "the field \"%s\" has no valid dimension", out->name);
    out->dim = (size_t)dim;
    return HT_OK;
}

ht_code ht_milvus_decode_collection(const Milvus__DescribeCollectionResponse *reply,
                                    ht_milvus_collection *out, ht_error *err) {
    *out = (ht_milvus_collection){.id = reply->collectionid};
    out->shards = (size_t)HT_MAX(reply->shards_num, 1);
    for (ht_consistency level = HT_EVENTUALLY; level <= HT_STRONG; level++)
        if (ht_wire_consistency(level) == reply->consistency_level)
            out->consistency = level;
    const Milvus__CollectionSchema *schema = reply->schema;
    if (!schema || schema->n_fields == 0)
        return ht_wire_nonsense(err, "a collection has no fields");
    HT_TRY(copy_name(out->name, sizeof out->name, schema->name, err));
    out->fields = ht_alloc(schema->n_fields, sizeof *out->fields);
    out->field_count = schema->n_fields;
    out->dynamic = schema->enable_dynamic_field;
    for (size_t i = 0; i < schema->n_fields; i++)
        HT_TRY(decode_field(schema->fields[i], &out->fields[i], err));
    for (size_t i = 0; i < reply->n_properties; i++)
        ht_milvus_pairs_set(&out->properties, reply->properties[i]->key,
                            reply->properties[i]->value);
    return HT_OK;
}

static ht_code add_json_params(const char *json, ht_milvus_pairs *out, ht_error *err) {
    cJSON *params = cJSON_Parse(json);
    bool valid = cJSON_IsObject(params) || cJSON_IsNull(params) || !*json;
    for (const cJSON *item = valid && params ? params->child : NULL; item; item = item->next) {
        char *printed = ht_allocated(cJSON_PrintUnformatted(item));
        ht_milvus_pairs_set(out, item->string, cJSON_IsString(item) ? item->valuestring : printed);
        free(printed);
    }
    cJSON_Delete(params);
    return valid ? HT_OK : ht_wire_nonsense(err, "an index's parameters are not a JSON object");
}

ht_code ht_milvus_decode_index(const Milvus__IndexDescription *reply, ht_milvus_index *out,
                               ht_error *err) {
    *out = (ht_milvus_index){.exists = true,
                             .id = reply->indexid,
                             .finished = reply->state == MILVUS__INDEX_STATE__Finished,
                             .indexed_rows = reply->indexed_rows,
                             .pending_rows = reply->pending_index_rows,
                             .total_rows = reply->total_rows};
    HT_TRY(copy_name(out->name, sizeof out->name, reply->index_name, err));
    for (size_t i = 0; i < reply->n_params; i++) {
        const Milvus__KeyValuePair *pair = reply->params[i];
        if (strcmp(pair->key, "params") == 0)
            HT_TRY(add_json_params(pair->value, &out->params, err));
        else
            ht_milvus_pairs_set(&out->params, pair->key, pair->value);
    }
    return HT_OK;
}
