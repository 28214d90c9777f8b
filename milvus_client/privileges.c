#include "milvus_client/privileges.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/random.h"
#include "milvus_client/call.h"

typedef struct {
    ht_milvus_need need;
    const char *method, *object, *privilege;
    const ProtobufCMessageDescriptor *request, *reply;
} guarded_call;

#define TYPE(name) &milvus__##name##__descriptor

static const guarded_call calls[] = {
    {HT_NEED_SAMPLING, "Query", "Collection", "Query", TYPE(query_request), TYPE(query_results)},
    {HT_NEED_READING, "DescribeCollection", "Global", "DescribeCollection",
     TYPE(describe_collection_request), TYPE(describe_collection_response)},
    {HT_NEED_READING, "DescribeIndex", "Collection", "IndexDetail", TYPE(describe_index_request),
     TYPE(describe_index_response)},
    {HT_NEED_READING, "Query", "Collection", "Query", TYPE(query_request), TYPE(query_results)},
    {HT_NEED_READING, "Search", "Collection", "Search", TYPE(search_request), TYPE(search_results)},
    {HT_NEED_PARTITIONS, "ShowPartitions", "Collection", "ShowPartitions",
     TYPE(show_partitions_request), TYPE(show_partitions_response)},
    {HT_NEED_DATABASE, "CreateDatabase", "Global", "CreateDatabase", TYPE(create_database_request),
     NULL},
    {HT_NEED_TRIALS, "ShowCollections", "Global", "ShowCollections", TYPE(show_collections_request),
     TYPE(show_collections_response)},
    {HT_NEED_TRIALS, "DescribeCollection", "Global", "DescribeCollection",
     TYPE(describe_collection_request), TYPE(describe_collection_response)},
    {HT_NEED_TRIALS, "CreateCollection", "Global", "CreateCollection",
     TYPE(create_collection_request), NULL},
    {HT_NEED_TRIALS, "AlterCollection", "Global", "CreateCollection",
     TYPE(alter_collection_request), NULL},
    {HT_NEED_TRIALS, "DropCollection", "Global", "DropCollection", TYPE(drop_collection_request),
     NULL},
    {HT_NEED_TRIALS, "Insert", "Collection", "Insert", TYPE(insert_request), TYPE(mutation_result)},
    {HT_NEED_TRIALS, "Flush", "Collection", "Flush", TYPE(flush_request), TYPE(flush_response)},
    {HT_NEED_TRIALS, "GetFlushState", "Collection", "GetFlushState", TYPE(get_flush_state_request),
     TYPE(get_flush_state_response)},
    {HT_NEED_TRIALS, "ManualCompaction", "Collection", "Compaction",
     TYPE(manual_compaction_request), TYPE(manual_compaction_response)},
    {HT_NEED_TRIALS, "CreateIndex", "Collection", "CreateIndex", TYPE(create_index_request), NULL},
    {HT_NEED_TRIALS, "DescribeIndex", "Collection", "IndexDetail", TYPE(describe_index_request),
     TYPE(describe_index_response)},
    {HT_NEED_TRIALS, "DropIndex", "Collection", "DropIndex", TYPE(drop_index_request), NULL},
    {HT_NEED_TRIALS, "LoadCollection", "Collection", "Load", TYPE(load_collection_request), NULL},
    {HT_NEED_TRIALS, "GetLoadingProgress", "Collection", "Load", TYPE(get_loading_progress_request),
     TYPE(get_loading_progress_response)},
    {HT_NEED_TRIALS, "ReleaseCollection", "Collection", "Release", TYPE(release_collection_request),
     NULL},
    {HT_NEED_TRIALS, "Search", "Collection", "Search", TYPE(search_request), TYPE(search_results)},
};

static void set_text(ProtobufCMessage *message, const char *name, char *text) {
    const ProtobufCFieldDescriptor *field =
        protobuf_c_message_descriptor_get_field_by_name(message->descriptor, name);
    if (field)
        memcpy((char *)message + field->offset, (const void *)&text, sizeof text);
}

static ht_code send_bare(ht_milvus_ref ref, const guarded_call *guarded, ht_error *err) {
    ProtobufCMessage *request = ht_alloc(1, guarded->request->sizeof_message);
    protobuf_c_message_init(guarded->request, request);
    char *collection = ht_wire_text(ref.collection);
    if (guarded->need != HT_NEED_DATABASE) /* which, left without a name, makes none */
        set_text(request, "db_name", ht_milvus_database(ref));
    set_text(request, "collection_name", collection);
    if (guarded->request == TYPE(flush_request)) {
        ((Milvus__FlushRequest *)request)->collection_names = &collection;
        ((Milvus__FlushRequest *)request)->n_collection_names = 1;
    }
    if (guarded->request == TYPE(search_request)) /* the default crashes Milvus 2.3 */
        ((Milvus__SearchRequest *)request)->dsl_type = MILVUS__DSL_TYPE__BoolExprV1;
    if (guarded->request == TYPE(manual_compaction_request)) /* 0 compacts every collection */
        ((Milvus__ManualCompactionRequest *)request)->collectionid = INT64_MAX;
    ht_milvus_call call = {
        .method = guarded->method, .request = request, .reply_type = guarded->reply};
    ht_code code = ht_milvus_invoke(ref, &call, err);
    if (code == HT_OK)
        ht_wire_free(call.reply);
    free(request);
    return code;
}

/* Versions differ in what a call needs, so the server's own word comes first. */
static void add_missing(ht_strings *missing, const guarded_call *guarded, const char *refusal) {
    static const char prefix[] = "Privilege";
    const char *named = strstr(refusal, prefix);
    const char *name =
        named && isupper((unsigned char)named[strlen(prefix)]) ? named + strlen(prefix) : NULL;
    if (!name)
        name = guarded->privilege;
    int length = 0;
    while (isalpha((unsigned char)name[length]))
        length++;
    char *entry = ht_format("%s/%.*s", guarded->object, length, name);
    if (!ht_strings_contain(missing, entry))
        ht_strings_add(missing, "%s", entry);
    free(entry);
}

ht_code ht_milvus_missing_privileges(ht_milvus_ref ref, ht_milvus_need need, ht_strings *missing,
                                     ht_error *err) {
    if (ht_milvus_is_lite(ref.milvus)) /* it has no users, and takes nearly any request */
        return HT_OK;
    char absent[48];
    snprintf(absent, sizeof absent, "hnswtune_absent_%016llx",
             (unsigned long long)ht_random_unique());
    if (need == HT_NEED_TRIALS)
        ref.collection = absent;
    if (need == HT_NEED_DATABASE)
        ref.database = NULL;
    for (size_t i = 0; i < HT_COUNT(calls); i++) {
        ht_code code = calls[i].need == need ? send_bare(ref, &calls[i], err) : HT_OK;
        if (code == HT_OK)
            continue;
        if (ht_milvus_last_cause() == HT_MILVUS_DENIED)
            add_missing(missing, &calls[i], err->message);
        else if ((code != HT_EREFUSED && code != HT_EINPUT) ||
                 ht_milvus_last_cause() == HT_MILVUS_UNAUTHENTICATED)
            return code;
    }
    return HT_OK;
}
