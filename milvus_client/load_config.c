#include "milvus_client/load_config.h"

#include "common/log.h"
#include "milvus_client/call.h"
#include "milvus_client/filter.h"
#include "milvus_client/nodes.h"

static void read_replicas(ht_milvus_ref ref, int64_t collection_id, ht_strings *groups) {
    Milvus__GetReplicasRequest request = MILVUS__GET_REPLICAS_REQUEST__INIT;
    HT_MILVUS_ADDRESS(request, ref);
    request.collectionid = collection_id;
    ht_milvus_call call = {.method = "GetReplicas",
                           .request = &request.base,
                           .reply_type = &milvus__get_replicas_response__descriptor};
    ht_error failure;
    if (ht_milvus_invoke(ref, &call, &failure) != HT_OK) {
        ht_log(HT_LOG_DEBUG, "going on without the replicas: %s", failure.message);
        return;
    }
    const Milvus__GetReplicasResponse *reply = call.reply;
    for (size_t i = 0; i < reply->n_replicas; i++) {
        const char *group = reply->replicas[i]->resource_group_name;
        ht_strings_add(groups, "%s", *group ? group : HT_MILVUS_DEFAULT_GROUP);
    }
    ht_wire_free(call.reply);
}

typedef enum { LOADED, LEFT_OUT, UNTOLD } field_state;

/* No call lists load_fields, but a query for any key is refused if it asks for another field. */
static field_state probe_field(ht_milvus_ref ref, const ht_milvus_field *key, const char *name) {
    char text[] = "0", *field = ht_wire_text(name);
    ht_text condition = {0};
    ht_milvus_filter_among(&condition, key->name,
                           &(ht_milvus_key){0, key->kind == HT_FIELD_VARCHAR ? text : NULL}, 1);
    Milvus__QueryRequest request = MILVUS__QUERY_REQUEST__INIT;
    HT_MILVUS_ADDRESS(request, ref);
    request.expr = ht_wire_bytes(condition.data, condition.length);
    request.output_fields = &field;
    request.n_output_fields = 1;
    request.consistency_level = MILVUS__CONSISTENCY_LEVEL__Eventually;
    ht_milvus_call call = {.method = "Query",
                           .request = &request.base,
                           .reply_type = &milvus__query_results__descriptor};
    ht_error failure;
    ht_code code = ht_milvus_invoke(ref, &call, &failure);
    ht_wire_free(call.reply);
    ht_text_free(&condition);
    if (code == HT_OK)
        return LOADED;
    return ht_milvus_last_cause() == HT_MILVUS_FIELD_NOT_LOADED ? LEFT_OUT : UNTOLD;
}

static void probe_fields(ht_milvus_ref ref, const ht_milvus_collection *collection,
                         const ht_milvus_field *key, ht_milvus_load_config *out) {
    field_state state = collection->dynamic ? probe_field(ref, key, "$meta") : LOADED;
    out->skips_dynamic_field = state == LEFT_OUT;
    for (size_t i = 0; state != UNTOLD && i < collection->field_count; i++) {
        const ht_milvus_field *field = &collection->fields[i];
        state = field->primary ? LOADED : probe_field(ref, key, field->name);
        if (state == LOADED)
            ht_strings_add(&out->fields, "%s", field->name);
    }
    out->fields_known = state != UNTOLD;
    if (!out->fields_known || out->fields.count == collection->field_count)
        ht_strings_free(&out->fields);
}

ht_code ht_milvus_read_load_config(ht_milvus_ref ref, const ht_milvus_collection *collection,
                                   const ht_milvus_field *key, ht_milvus_load_config *out,
                                   ht_error *err) {
    *out = (ht_milvus_load_config){0};
    if (!ht_milvus_is_lite(ref.milvus))
        read_replicas(ref, collection->id, &out->groups);
    /* load_fields came with 2.4.10. From 2.6 it is a hint: any field is loaded when asked for. */
    if (!ht_milvus_is_at_least(ref.milvus, 204, 10))
        out->fields_known = true;
    else if (!ht_milvus_is_at_least(ref.milvus, 206, 0))
        probe_fields(ref, collection, key, out);
    return ht_stop_check(ref.stop, err);
}

void ht_milvus_load_config_free(ht_milvus_load_config *config) {
    ht_strings_free(&config->groups);
    ht_strings_free(&config->fields);
}
