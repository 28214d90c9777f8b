#include "milvus_client/indexes.h"

#include <stdlib.h>
#include <string.h>

#include "common/json.h"
#include "common/memory.h"
#include "common/units.h"
#include "milvus_client/call.h"
#include "milvus_client/decode.h"

/* While `building`, an index that has failed is a failure, and the wait bounds the call. */
static ht_code read_index(ht_milvus_ref ref, const char *field, const ht_milvus_wait *building,
                          ht_milvus_index *out, ht_error *err) {
    *out = (ht_milvus_index){0};
    Milvus__DescribeIndexRequest request = MILVUS__DESCRIBE_INDEX_REQUEST__INIT;
    HT_MILVUS_ADDRESS(request, ref);
    ht_milvus_call call = {.method = "DescribeIndex",
                           .request = &request.base,
                           .reply_type = &milvus__describe_index_response__descriptor,
                           .deadline_s = building ? building->deadline_s : 0};
    ht_code code = ht_milvus_invoke(ref, &call, err);
    if (code != HT_OK)
        return ht_milvus_last_cause() == HT_MILVUS_NO_INDEX ? HT_OK : code;
    const Milvus__DescribeIndexResponse *reply = call.reply;
    for (size_t i = 0; i < reply->n_index_descriptions; i++) {
        const Milvus__IndexDescription *index = reply->index_descriptions[i];
        if (strcmp(index->field_name, field) != 0)
            continue;
        if (building && index->state == MILVUS__INDEX_STATE__Failed)
            code = ht_fail(err, HT_EREFUSED, "see Milvus's log",
                           "Milvus failed to build the index: %s", index->index_state_fail_reason);
        else
            code = ht_milvus_decode_index(index, out, err);
        break;
    }
    ht_wire_free(call.reply);
    if (code != HT_OK)
        ht_milvus_index_free(out);
    return code;
}

ht_code ht_milvus_describe_index(ht_milvus_ref ref, const char *field, ht_milvus_index *out,
                                 ht_error *err) {
    return read_index(ref, field, NULL, out, err);
}

void ht_milvus_index_free(ht_milvus_index *index) {
    ht_milvus_pairs_free(&index->params);
    *index = (ht_milvus_index){0};
}

/* Numbers and truth values travel as such, since Milvus Lite does not convert text. */
static cJSON *typed_value(const char *text) {
    cJSON *value = cJSON_ParseWithOpts(text, NULL, true);
    if (cJSON_IsNumber(value) || cJSON_IsBool(value))
        return value;
    cJSON_Delete(value);
    return ht_allocated(cJSON_CreateString(text));
}

static char *build_params_json(const ht_milvus_pairs *params) {
    cJSON *object = ht_allocated(cJSON_CreateObject());
    for (size_t i = 0; i < params->keys.count; i++) {
        const char *key = params->keys.items[i];
        if (strcmp(key, "index_type") != 0 && strcmp(key, "metric_type") != 0)
            cJSON_AddItemToObject(object, key, typed_value(params->values.items[i]));
    }
    char *json = ht_allocated(cJSON_PrintUnformatted(object));
    cJSON_Delete(object);
    return json;
}

static ht_code start_build(ht_milvus_ref ref, const char *field, const ht_milvus_pairs *params,
                           const ht_milvus_wait *wait, double *started_s, ht_error *err) {
    const char *width = ht_milvus_pairs_get(params, "efConstruction");
    int64_t ignored;
    ht_milvus_set_cause(HT_MILVUS_OTHER);
    if (width && ht_parse_integer(width, 1, HT_MILVUS_MAX_EF, &ignored, err) != HT_OK)
        return ht_wrap(err, "efConstruction");
    char *json = build_params_json(params);
    Milvus__KeyValuePair pairs[] = {
        ht_wire_pair("index_type", ht_milvus_pairs_get(params, "index_type")),
        ht_wire_pair("metric_type", ht_milvus_pairs_get(params, "metric_type")),
        ht_wire_pair("params", json),
    };
    Milvus__KeyValuePair *given[HT_COUNT(pairs)];
    Milvus__CreateIndexRequest request = MILVUS__CREATE_INDEX_REQUEST__INIT;
    HT_MILVUS_ADDRESS(request, ref);
    request.field_name = ht_wire_text(field);
    request.extra_params = given;
    for (size_t i = 0; i < HT_COUNT(pairs); i++)
        if (*pairs[i].value)
            given[request.n_extra_params++] = &pairs[i];
    /* Milvus Lite answers only when the index is built. */
    ht_milvus_call call = {
        .method = "CreateIndex", .request = &request.base, .deadline_s = wait->deadline_s};
    ht_code code = ht_milvus_invoke(ref, &call, err);
    *started_s = ht_clock_s() - call.seconds;
    free(json);
    return code;
}

static bool is_ready(const ht_milvus_index *index, int64_t rows) {
    return index->finished && index->pending_rows == 0 &&
           index->indexed_rows == index->total_rows && index->indexed_rows >= rows;
}

ht_code ht_milvus_build_index(ht_milvus_ref ref, const char *field, const ht_milvus_pairs *params,
                              int64_t rows, double timeout_s, ht_milvus_index *out, ht_error *err) {
    *out = (ht_milvus_index){0};
    ht_milvus_wait wait = ht_milvus_wait_start("an index build", timeout_s);
    double started_s = 0;
    HT_TRY(start_build(ref, field, params, &wait, &started_s, err));
    for (;;) {
        HT_TRY(read_index(ref, field, &wait, out, err));
        if (!out->exists)
            return ht_fail(err, HT_EREFUSED, "check that nothing else changes the collection",
                           "the index on \"%s\" vanished while it was being built", field);
        out->build_s = ht_clock_s() - started_s;
        if (is_ready(out, rows))
            return HT_OK;
        ht_milvus_index_free(out);
        HT_TRY(ht_milvus_wait_pause(ref, &wait, err));
    }
}

ht_code ht_milvus_drop_index(ht_milvus_ref ref, const char *field, ht_error *err) {
    ht_milvus_index index;
    HT_TRY(ht_milvus_describe_index(ref, field, &index, err));
    Milvus__DropIndexRequest request = MILVUS__DROP_INDEX_REQUEST__INIT;
    HT_MILVUS_ADDRESS(request, ref);
    request.field_name = ht_wire_text(field);
    request.index_name = index.name;
    ht_milvus_call call = {.method = "DropIndex", .request = &request.base};
    ht_code code = index.exists ? ht_milvus_invoke(ref, &call, err) : HT_OK;
    ht_milvus_index_free(&index);
    return ht_milvus_last_cause() == HT_MILVUS_NO_INDEX ? HT_OK : code;
}
