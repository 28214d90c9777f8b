#include "milvus_client/collections.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/suggest.h"
#include "milvus_client/call.h"
#include "milvus_client/decode.h"

static void add_names(ht_strings *names, char *const *items, size_t count) {
    for (size_t i = 0; i < count; i++)
        ht_strings_add(names, "%s", items[i]);
}

/* Calls about databases go through the default one, since the one they name may not exist. */
static ht_milvus_ref whole_server(ht_milvus_ref ref) {
    return (ht_milvus_ref){.milvus = ref.milvus, .stop = ref.stop};
}

ht_code ht_milvus_list_databases(ht_milvus_ref ref, ht_strings *names, ht_error *err) {
    Milvus__ListDatabasesRequest request = MILVUS__LIST_DATABASES_REQUEST__INIT;
    ht_milvus_call call = {.method = "ListDatabases",
                           .request = &request.base,
                           .reply_type = &milvus__list_databases_response__descriptor};
    HT_TRY(ht_milvus_invoke(whole_server(ref), &call, err));
    const Milvus__ListDatabasesResponse *reply = call.reply;
    add_names(names, reply->db_names, reply->n_db_names);
    ht_wire_free(call.reply);
    return HT_OK;
}

ht_code ht_milvus_create_database(ht_milvus_ref ref, ht_error *err) {
    Milvus__CreateDatabaseRequest request = MILVUS__CREATE_DATABASE_REQUEST__INIT;
    request.db_name = ht_milvus_database(ref);
    ht_milvus_call call = {.method = "CreateDatabase", .request = &request.base};
    ht_code code = ht_milvus_invoke(whole_server(ref), &call, err);
    if (code != HT_EREFUSED)
        return code;
    /* It may be there already, also when we lack the right to make it. */
    ht_milvus_cause cause = ht_milvus_last_cause();
    ht_strings names = {0};
    ht_error ignored;
    bool exists = ht_milvus_list_collections(ref, &names, &ignored) == HT_OK;
    ht_strings_free(&names);
    ht_milvus_set_cause(cause);
    return exists ? HT_OK : code;
}

ht_code ht_milvus_list_collections(ht_milvus_ref ref, ht_strings *names, ht_error *err) {
    ref.collection = NULL;
    Milvus__ShowCollectionsRequest request = MILVUS__SHOW_COLLECTIONS_REQUEST__INIT;
    request.db_name = ht_milvus_database(ref);
    ht_milvus_call call = {.method = "ShowCollections",
                           .request = &request.base,
                           .reply_type = &milvus__show_collections_response__descriptor};
    HT_TRY(ht_milvus_invoke(ref, &call, err));
    const Milvus__ShowCollectionsResponse *reply = call.reply;
    add_names(names, reply->collection_names, reply->n_collection_names);
    ht_wire_free(call.reply);
    return HT_OK;
}

static ht_code show_partitions(ht_milvus_ref ref, Milvus__ShowPartitionsResponse **reply,
                               ht_error *err) {
    Milvus__ShowPartitionsRequest request = MILVUS__SHOW_PARTITIONS_REQUEST__INIT;
    HT_MILVUS_ADDRESS(request, ref);
    ht_milvus_call call = {.method = "ShowPartitions",
                           .request = &request.base,
                           .reply_type = &milvus__show_partitions_response__descriptor};
    HT_TRY(ht_milvus_invoke(ref, &call, err));
    *reply = call.reply;
    return HT_OK;
}

ht_code ht_milvus_count_partitions(ht_milvus_ref ref, size_t *count, ht_error *err) {
    Milvus__ShowPartitionsResponse *reply;
    HT_TRY(show_partitions(ref, &reply, err));
    *count = reply->n_partition_names;
    ht_wire_free(reply);
    return *count ? HT_OK : ht_wire_nonsense(err, "the collection has no partition");
}

ht_code ht_milvus_name_partitions(ht_milvus_ref ref, const int64_t *ids, size_t count,
                                  ht_strings *names, ht_error *err) {
    Milvus__ShowPartitionsResponse *reply;
    HT_TRY(show_partitions(ref, &reply, err));
    size_t listed = HT_MIN(reply->n_partitionids, reply->n_partition_names);
    for (size_t i = 0; i < count; i++) {
        size_t at = 0;
        while (at < listed && reply->partitionids[at] != ids[i])
            at++;
        if (at < listed)
            ht_strings_add(names, "%s", reply->partition_names[at]);
        else
            ht_strings_add(names, "%lld", (long long)ids[i]);
    }
    ht_wire_free(reply);
    return HT_OK;
}

const char *ht_consistency_name(ht_consistency level) {
    static const char *const names[] = {"Eventually", "Bounded", "Session", "Strong"};
    return names[level];
}

ht_code ht_milvus_keep_partitions(ht_milvus_ref ref, const ht_strings *names,
                                  ht_milvus_segments *segments, ht_error *err) {
    Milvus__ShowPartitionsResponse *reply;
    HT_TRY(show_partitions(ref, &reply, err));
    size_t kept = 0;
    for (size_t i = 0; i < segments->count; i++)
        for (size_t j = 0; j < reply->n_partitionids && j < reply->n_partition_names; j++)
            if (reply->partitionids[j] == segments->items[i].partition_id &&
                ht_strings_contain(names, reply->partition_names[j])) {
                segments->items[kept++] = segments->items[i];
                break;
            }
    segments->count = kept;
    ht_strings known = {0};
    add_names(&known, reply->partition_names, reply->n_partition_names);
    ht_wire_free(reply);
    ht_code code = HT_OK;
    for (size_t i = 0; i < names->count; i++) /* Milvus Lite would search it and find nothing */
        if (!ht_strings_contain(&known, names->items[i]))
            code = ht_fail(err, HT_EINPUT, "check --partitions", "%s has no partition %s",
                           ref.collection, names->items[i]);
    ht_strings_free(&known);
    return code;
}

/* Asked for a collection, Milvus 2.3 does not say that it is the database that is missing. */
static ht_code blame_database_if_missing(ht_milvus_ref ref, ht_error *err) {
    if (ht_milvus_last_cause() != HT_MILVUS_NOT_FOUND ||
        strcmp(ht_milvus_database(ref), "default") == 0)
        return err->code;
    ht_strings collections = {0}, databases = {0};
    ht_error listing;
    ht_suggestion suggestion = {.typed = ref.database};
    ref.collection = NULL;
    if (ht_milvus_list_collections(ref, &collections, &listing) != HT_OK &&
        ht_milvus_last_cause() == HT_MILVUS_NOT_FOUND) {
        *err = listing;
        ht_milvus_list_databases(ref, &databases, &listing);
    }
    for (size_t i = 0; i < databases.count; i++)
        ht_suggestion_consider(&suggestion, databases.items[i]);
    if (suggestion.best)
        ht_hint(err, "did you mean --database %s?", suggestion.best);
    ht_strings_free(&collections);
    ht_strings_free(&databases);
    ht_milvus_set_cause(HT_MILVUS_NOT_FOUND);
    return err->code;
}

ht_code ht_milvus_describe(ht_milvus_ref ref, ht_milvus_collection *out, ht_error *err) {
    *out = (ht_milvus_collection){0};
    Milvus__DescribeCollectionRequest request = MILVUS__DESCRIBE_COLLECTION_REQUEST__INIT;
    HT_MILVUS_ADDRESS(request, ref);
    ht_milvus_call call = {.method = "DescribeCollection",
                           .request = &request.base,
                           .reply_type = &milvus__describe_collection_response__descriptor};
    if (ht_milvus_invoke(ref, &call, err) != HT_OK)
        return blame_database_if_missing(ref, err);
    ht_code code = ht_milvus_decode_collection(call.reply, out, err);
    ht_wire_free(call.reply);
    if (code != HT_OK)
        ht_milvus_collection_free(out);
    return code;
}

void ht_milvus_collection_free(ht_milvus_collection *collection) {
    free(collection->fields);
    ht_milvus_pairs_free(&collection->properties);
    *collection = (ht_milvus_collection){0};
}

/* A field's message, with all that it points to. */
typedef struct {
    Milvus__FieldSchema schema;
    Milvus__KeyValuePair param, *params[1];
    char dim[24];
} field_message;

static Milvus__FieldSchema *encode_field(const ht_milvus_field *field, field_message *out) {
    static const Milvus__DataType types[] = {
        [HT_FIELD_BOOL] = MILVUS__DATA_TYPE__Bool,
        [HT_FIELD_INT64] = MILVUS__DATA_TYPE__Int64,
        [HT_FIELD_VARCHAR] = MILVUS__DATA_TYPE__VarChar,
        [HT_FIELD_SPARSE] = MILVUS__DATA_TYPE__SparseFloatVector,
    };
    bool dense = field->kind == HT_FIELD_DENSE;
    milvus__field_schema__init(&out->schema);
    out->schema.name = ht_wire_text(field->name);
    out->schema.data_type = dense ? ht_wire_vector_type(field->vector_type) : types[field->kind];
    out->schema.is_primary_key = field->primary;
    out->schema.is_partition_key = field->partition_key;
    out->schema.nullable = field->nullable;
    snprintf(out->dim, sizeof out->dim, "%zu", field->dim);
    out->param = dense ? ht_wire_pair("dim", out->dim) : ht_wire_pair("max_length", "65535");
    out->params[0] = &out->param;
    out->schema.type_params = out->params;
    out->schema.n_type_params = dense || field->kind == HT_FIELD_VARCHAR;
    return &out->schema;
}

static ProtobufCBinaryData pack_schema(const char *name, const ht_milvus_field *fields,
                                       size_t count) {
    field_message *messages = ht_alloc(count, sizeof *messages);
    Milvus__CollectionSchema schema = MILVUS__COLLECTION_SCHEMA__INIT;
    schema.name = ht_wire_text(name);
    schema.n_fields = count;
    schema.fields = ht_alloc(count, sizeof(Milvus__FieldSchema *));
    for (size_t i = 0; i < count; i++)
        schema.fields[i] = encode_field(&fields[i], &messages[i]);
    ProtobufCBinaryData packed = ht_wire_pack(&schema.base);
    free(schema.fields);
    free(messages);
    return packed;
}

ht_code ht_milvus_create_collection(ht_milvus_ref ref, const ht_milvus_field *fields, size_t count,
                                    const ht_milvus_pairs *properties, ht_error *err) {
    Milvus__CreateCollectionRequest request = MILVUS__CREATE_COLLECTION_REQUEST__INIT;
    HT_MILVUS_ADDRESS(request, ref);
    request.schema = pack_schema(ref.collection, fields, count);
    request.shards_num = 1;
    request.consistency_level = MILVUS__CONSISTENCY_LEVEL__Bounded;
    request.n_properties = properties ? properties->keys.count : 0;
    request.properties = ht_alloc(request.n_properties, sizeof(Milvus__KeyValuePair *));
    Milvus__KeyValuePair *pairs = ht_alloc(request.n_properties, sizeof *pairs);
    for (size_t i = 0; properties && i < request.n_properties; i++) {
        pairs[i] = ht_wire_pair(properties->keys.items[i], properties->values.items[i]);
        request.properties[i] = &pairs[i];
    }
    ht_milvus_call call = {.method = "CreateCollection", .request = &request.base};
    ht_code code = ht_milvus_invoke(ref, &call, err);
    free(pairs);
    free(request.properties);
    free(request.schema.data);
    return code;
}

static ht_code drop_once(ht_milvus_ref ref, ht_error *err) {
    /* Given an alias, Milvus Lite would drop the collection behind it. */
    ht_milvus_collection collection;
    ht_code code = ht_milvus_describe(ref, &collection, err);
    if (code != HT_OK)
        return ht_milvus_last_cause() == HT_MILVUS_NOT_FOUND ? HT_OK : code;
    Milvus__DropCollectionRequest request = MILVUS__DROP_COLLECTION_REQUEST__INIT;
    HT_MILVUS_ADDRESS(request, ref);
    ht_milvus_call call = {.method = "DropCollection", .request = &request.base};
    if (strcmp(collection.name, request.collection_name) == 0)
        code = ht_milvus_invoke(ref, &call, err);
    else
        code = ht_fail(err, HT_EREFUSED, NULL, "not dropping \"%s\", which is an alias of \"%s\"",
                       request.collection_name, collection.name);
    ht_milvus_collection_free(&collection);
    return ht_milvus_last_cause() == HT_MILVUS_NOT_FOUND ? HT_OK : code;
}

/* A second try whatever the refusal was: giving up leaves a copy of the user's data behind. */
ht_code ht_milvus_drop_collection(ht_milvus_ref ref, ht_error *err) {
    ht_code code = drop_once(ref, err);
    return code == HT_EREFUSED ? drop_once(ref, err) : code;
}

static ht_code alter(ht_milvus_ref ref, const char *key, const char *value, ht_error *err) {
    Milvus__KeyValuePair pair = ht_wire_pair(key, value), *pairs[] = {&pair};
    Milvus__AlterCollectionRequest request = MILVUS__ALTER_COLLECTION_REQUEST__INIT;
    HT_MILVUS_ADDRESS(request, ref);
    request.properties = pairs;
    request.n_properties = value != NULL;
    request.delete_keys = &pair.key;
    request.n_delete_keys = value == NULL;
    ht_milvus_call call = {.method = "AlterCollection", .request = &request.base};
    return ht_milvus_invoke(ref, &call, err);
}

ht_code ht_milvus_set_property(ht_milvus_ref ref, const char *key, const char *value,
                               ht_error *err) {
    ht_code code = alter(ref, key, value, err);
    bool may_be_old =
        code == HT_OK || (code == HT_EREFUSED && ht_milvus_last_cause() == HT_MILVUS_OTHER);
    if (value || !may_be_old)
        return code;
    /* A server that does not know delete_keys sees an empty change, and refuses or ignores it. */
    ht_milvus_collection collection;
    HT_TRY(ht_milvus_describe(ref, &collection, err));
    const char *left = ht_milvus_pairs_get(&collection.properties, key);
    code = left && *left ? alter(ref, key, "", err) : HT_OK;
    ht_milvus_collection_free(&collection);
    return code;
}
