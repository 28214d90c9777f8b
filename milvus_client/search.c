#include "milvus_client/search.h"

#include <stdio.h>
#include <stdlib.h>

#include "common/memory.h"
#include "milvus_client/call.h"
#include "milvus_client/decode.h"
#include "milvus_client/filter.h"

size_t ht_milvus_search_capacity(const ht_milvus_field *key, const ht_milvus_field *vector, int k) {
    /* A hit carries its key twice. A VARCHAR key is taken to have up to 256 bytes; the limit on
     * replies leaves room for four times that. */
    size_t hit_bytes = sizeof(float) + (key->kind == HT_FIELD_VARCHAR ? 512 : 20);
    size_t reply_bytes = hit_bytes * (size_t)HT_MAX(k, 1);
    size_t query_bytes = ht_vector_bytes(vector->vector_type, vector->dim) + 4;
    size_t fitting = 16 * HT_MIB / HT_MAX(query_bytes, reply_bytes);
    return HT_CLAMP(fitting, 1, (size_t)HT_MILVUS_MAX_ROWS);
}

static ht_code check_request(const ht_milvus_search_request *request, ht_error *err) {
    if (request->ef < 0 || request->ef > HT_MILVUS_MAX_EF)
        return ht_fail(err, HT_EINPUT, "a huge ef can exhaust the server's memory",
                       "ef must be at most %d, and not negative: got %d", HT_MILVUS_MAX_EF,
                       request->ef);
    if (request->refine_k * request->k > HT_MILVUS_MAX_EF)
        return ht_fail(err, HT_EINPUT, "so many candidates can exhaust the server's memory",
                       "k times refine_k must be at most %d", HT_MILVUS_MAX_EF);
    if (request->k < 1 || request->k > HT_MILVUS_MAX_ROWS)
        return ht_fail(err, HT_EINPUT, "change --k", "k must be from 1 to %d, not %d",
                       HT_MILVUS_MAX_ROWS, request->k);
    if (request->count < 1 || request->count > HT_MILVUS_MAX_ROWS)
        return ht_fail(err, HT_EINPUT, "change --batch", "a search takes 1 to %d queries, not %zu",
                       HT_MILVUS_MAX_ROWS, request->count);
    return HT_OK;
}

static ProtobufCBinaryData pack_queries(const ht_milvus_search_request *request) {
    size_t row_bytes = ht_vector_bytes(request->vector->vector_type, request->vector->dim);
    Milvus__PlaceholderValue value = MILVUS__PLACEHOLDER_VALUE__INIT, *values[] = {&value};
    value.tag = ht_wire_text("$0");
    value.type = ht_wire_vector_type(request->vector->vector_type);
    value.n_values = request->count;
    value.values = ht_alloc(request->count, sizeof *value.values);
    for (size_t i = 0; i < request->count; i++)
        value.values[i] = ht_wire_bytes((const char *)request->queries + i * row_bytes, row_bytes);
    Milvus__PlaceholderGroup group = MILVUS__PLACEHOLDER_GROUP__INIT;
    group.placeholders = values;
    group.n_placeholders = 1;
    ProtobufCBinaryData packed = ht_wire_pack(&group.base);
    free(value.values);
    return packed;
}

static ht_code send_search(ht_milvus_ref ref, const ht_milvus_search_request *request,
                           const char *filter, ht_milvus_call *call, ht_error *err) {
    /* for_tuning keeps Milvus 2.3 and 2.4 from starting where the same query last ended. */
    char k[16], knob[48] = "", refine_k[40] = "", params[128];
    snprintf(k, sizeof k, "%d", request->k);
    if (request->ef)
        snprintf(knob, sizeof knob, "\"%s\":%d,", request->knob ? request->knob : "ef",
                 request->ef);
    if (request->refine_k > 1)
        snprintf(refine_k, sizeof refine_k, "\"refine_k\":%g,", request->refine_k);
    snprintf(params, sizeof params, "{%s%s\"for_tuning\":true}", knob, refine_k);
    Milvus__KeyValuePair pairs[] = {ht_wire_pair("anns_field", request->vector->name),
                                    ht_wire_pair("topk", k), ht_wire_pair("params", params),
                                    ht_wire_pair("round_decimal", "-1")};
    Milvus__KeyValuePair *pointers[] = {&pairs[0], &pairs[1], &pairs[2], &pairs[3]};
    char *key = ht_wire_text(request->key->name);

    Milvus__SearchRequest message = MILVUS__SEARCH_REQUEST__INIT;
    HT_MILVUS_ADDRESS(message, ref);
    message.dsl = ht_wire_text(filter);
    message.dsl_type = MILVUS__DSL_TYPE__BoolExprV1; /* the default crashes Milvus 2.3 */
    message.consistency_level = ht_wire_consistency(request->consistency);
    message.placeholder_group = pack_queries(request);
    message.nq = (int64_t)request->count;
    message.search_params = pointers;
    message.n_search_params = HT_COUNT(pointers);
    /* Asked for no field, Milvus Lite returns them all. Asked for any, Milvus does more work. */
    message.output_fields = &key;
    message.n_output_fields = ht_milvus_is_lite(ref.milvus);
    if (request->scope.partitions) {
        message.partition_names = request->scope.partitions->items;
        message.n_partition_names = request->scope.partitions->count;
    }
    *call = (ht_milvus_call){.method = "Search",
                             .request = &message.base,
                             .reply_type = &milvus__search_results__descriptor};
    ht_code code = ht_milvus_invoke(ref, call, err);
    call->request = NULL;
    free(message.placeholder_group.data);
    return code;
}

ht_code ht_milvus_search(ht_milvus_ref ref, const ht_milvus_search_request *request,
                         ht_milvus_hits *out, ht_error *err) {
    *out = (ht_milvus_hits){0};
    ht_milvus_set_cause(HT_MILVUS_OTHER);
    HT_TRY(check_request(request, err));
    ht_text filter = {0};
    HT_TRY(ht_milvus_filter_add(&filter, request->scope.filter, err));
    ht_milvus_call call;
    ht_code code = send_search(ref, request, filter.data, &call, err);
    if (code == HT_OK)
        code = ht_milvus_decode_hits(call.reply, request, out, err);
    out->seconds = call.seconds;
    out->retried = call.retried;
    if (code != HT_OK)
        ht_milvus_hits_free(out);
    ht_wire_free(call.reply);
    ht_text_free(&filter);
    return code;
}

void ht_milvus_hits_free(ht_milvus_hits *hits) {
    free(hits->offsets);
    free(hits->ids);
    free(hits->texts);
    free(hits->scores);
    *hits = (ht_milvus_hits){0};
}
