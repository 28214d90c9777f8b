#include "milvus_client/nodes.h"

#include <math.h>
#include <strings.h>

#include "common/json.h"
#include "common/log.h"
#include "common/memory.h"
#include "milvus_client/call.h"

ht_milvus_nodes ht_milvus_parse_nodes(const char *system_info) {
    cJSON *root = cJSON_Parse(system_info);
    const cJSON *list = ht_json_get(root, "nodes_info");
    ht_milvus_nodes nodes = {ht_alloc((size_t)cJSON_GetArraySize(list), sizeof *nodes.items), 0};
    for (const cJSON *item = list ? list->child : NULL; item; item = item->next) {
        const cJSON *infos = ht_json_get(item, "infos");
        if (strcasecmp(ht_json_string(infos, "type", ""), "querynode") != 0)
            continue;
        const cJSON *hardware = ht_json_get(infos, "hardware_infos");
        double id = ht_json_number(infos, "id"), memory = ht_json_number(hardware, "memory");
        double used = ht_json_number(hardware, "memory_usage");
        if (!(memory > 0 && used >= 0 && isfinite(memory + used))) {
            nodes.count = 0;
            break;
        }
        nodes.items[nodes.count++] =
            (ht_milvus_node){id >= 0 && id <= 0x1p53 ? (int64_t)id : 0, memory, used};
    }
    cJSON_Delete(root);
    return nodes;
}

/* Leaves call->reply NULL if the server will not answer, and does not wait for it to mend. A wrong
 * name in the request is still a failure. */
static ht_code ask_optional(ht_milvus_ref ref, ht_milvus_call *call, ht_error *err) {
    call->at_most_once = true;
    ref.collection = NULL;
    ht_error failure;
    ht_code code = ht_milvus_invoke(ref, call, &failure);
    if (code == HT_EINPUT) {
        *err = failure;
        return code;
    }
    if (code != HT_OK)
        ht_log(HT_LOG_DEBUG, "going on without %s: %s", call->method, failure.message);
    return call->reply ? HT_OK : ht_stop_check(ref.stop, err);
}

static ht_code keep_members(ht_milvus_ref ref, const char *name, ht_milvus_nodes *nodes,
                            ht_error *err) {
    Milvus__DescribeResourceGroupRequest request = MILVUS__DESCRIBE_RESOURCE_GROUP_REQUEST__INIT;
    request.resource_group = ht_wire_text(name);
    ht_milvus_call call = {.method = "DescribeResourceGroup",
                           .request = &request.base,
                           .reply_type = &milvus__describe_resource_group_response__descriptor};
    HT_TRY(ask_optional(ref, &call, err));
    const Milvus__DescribeResourceGroupResponse *reply = call.reply;
    const Milvus__ResourceGroup *group = reply ? reply->resource_group : NULL;
    size_t kept = 0;
    for (size_t i = 0; group && i < nodes->count; i++)
        for (size_t j = 0; j < group->n_nodes; j++)
            if (group->nodes[j]->node_id == nodes->items[i].id) {
                nodes->items[kept++] = nodes->items[i];
                break;
            }
    if (kept)
        nodes->count = kept;
    ht_wire_free(call.reply);
    return HT_OK;
}

ht_code ht_milvus_query_nodes(ht_milvus_ref ref, const char *resource_group, ht_milvus_nodes *out,
                              ht_error *err) {
    *out = (ht_milvus_nodes){0};
    Milvus__GetMetricsRequest request = MILVUS__GET_METRICS_REQUEST__INIT;
    request.request = ht_wire_text("{\"metric_type\":\"system_info\"}");
    ht_milvus_call call = {.method = "GetMetrics",
                           .request = &request.base,
                           .reply_type = &milvus__get_metrics_response__descriptor};
    HT_TRY(ask_optional(ref, &call, err));
    if (call.reply)
        *out = ht_milvus_parse_nodes(((const Milvus__GetMetricsResponse *)call.reply)->response);
    ht_wire_free(call.reply);
    if (resource_group && *resource_group)
        return keep_members(ref, resource_group, out, err);
    return out->count > 1 ? keep_members(ref, HT_MILVUS_DEFAULT_GROUP, out, err) : HT_OK;
}

ht_code ht_milvus_database_groups(ht_milvus_ref ref, ht_strings *groups, ht_error *err) {
    if (!ht_milvus_is_at_least(ref.milvus, 204, 0))
        return HT_OK;
    Milvus__DescribeDatabaseRequest request = MILVUS__DESCRIBE_DATABASE_REQUEST__INIT;
    request.db_name = ht_milvus_database(ref);
    ht_milvus_call call = {.method = "DescribeDatabase",
                           .request = &request.base,
                           .reply_type = &milvus__describe_database_response__descriptor};
    ref.collection = NULL;
    ht_code code = ht_milvus_invoke(ref, &call, err);
    if (code != HT_OK)
        return code == HT_EREFUSED ? HT_OK : code;
    const Milvus__DescribeDatabaseResponse *reply = call.reply;
    const char *list =
        ht_wire_find(reply->properties, reply->n_properties, "database.resource_groups");
    ht_strings_split(groups, list ? list : "", ',');
    ht_wire_free(call.reply);
    return HT_OK;
}
