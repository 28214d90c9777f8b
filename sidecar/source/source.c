#include "source/source.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/log.h"
#include "common/memory.h"
#include "common/suggest.h"
#include "common/units.h"
#include "engine/scratch_fill.h"
#include "run/connect.h"
#include "search/judge.h"

static ht_code refuse_field(const ht_milvus_collection *collection, const char *name,
                            const ht_milvus_field *named, const ht_strings *dense, ht_error *err) {
    if (named && named->kind == HT_FIELD_SPARSE)
        ht_error_set(err, HT_EINPUT, NULL,
                     "the field %s of %s is sparse, and HNSW is for dense "
                     "vectors",
                     name, collection->name);
    else if (name)
        ht_error_set(err, HT_EINPUT, NULL, "%s has no dense vector field %s", collection->name,
                     name);
    else if (dense->count == 0)
        ht_error_set(err, HT_EINPUT, NULL,
                     "%s has no dense vector field, and HNSW does not index "
                     "sparse ones",
                     collection->name);
    else
        ht_error_set(err, HT_EINPUT, NULL, "%s has several vector fields", collection->name);
    char *names = ht_strings_join(dense, ", ");
    if (dense->count)
        ht_hint(err, "choose one with --field: %s", names);
    else
        ht_hint(err, "choose a collection with dense vectors");
    free(names);
    return HT_EINPUT;
}

ht_code ht_source_pick_field(const ht_milvus_collection *collection, const char *name,
                             const ht_milvus_field **key, const ht_milvus_field **vector,
                             ht_error *err) {
    ht_strings dense = {0};
    const ht_milvus_field *picked = NULL;
    *key = NULL;
    for (size_t i = 0; i < collection->field_count; i++) {
        const ht_milvus_field *field = &collection->fields[i];
        if (field->primary)
            *key = field;
        if (field->kind == HT_FIELD_DENSE)
            ht_strings_add(&dense, "%s", field->name);
        if (name ? strcmp(name, field->name) == 0 : field->kind == HT_FIELD_DENSE)
            picked = field;
    }
    bool found = picked && picked->kind == HT_FIELD_DENSE && (name || dense.count == 1);
    if (!found)
        refuse_field(collection, name, picked, &dense, err);
    ht_strings_free(&dense);
    if (!found)
        return HT_EINPUT;
    *vector = picked;
    if (!*key || ((*key)->kind != HT_FIELD_INT64 && (*key)->kind != HT_FIELD_VARCHAR))
        return ht_fail(err, HT_EINPUT, "tune an export of its vectors instead, with --data",
                       "the primary key of %s is neither INT64 nor VARCHAR", collection->name);
    if (picked->dim == 0 || picked->dim > HT_MAX_DIM)
        return ht_fail(err, HT_EINPUT, "hnswtune takes 1 to 32,768 dimensions",
                       "the field %s has %zu dimensions", picked->name, picked->dim);
    return HT_OK;
}

ht_code ht_source_describe(ht_milvus_ref ref, ht_milvus_collection *out, ht_error *err) {
    ht_code code = ht_milvus_describe(ref, out, err);
    if (code == HT_OK || ht_milvus_last_cause() != HT_MILVUS_NOT_FOUND)
        return code;
    ht_strings names = {0};
    ht_error ignored;
    ht_suggestion suggestion = {.typed = ref.collection};
    if (ht_milvus_list_collections(ref, &names, &ignored) == HT_OK)
        for (size_t i = 0; i < names.count; i++)
            ht_suggestion_consider(&suggestion, names.items[i]);
    if (suggestion.best)
        ht_hint(err, "did you mean %s?", suggestion.best);
    ht_strings_free(&names);
    return code;
}

static ht_code read_index(ht_run *run, ht_source *source, ht_error *err) {
    const char *name = source->collection.name, *field = source->target.vector->name;
    ht_milvus_index *index = &source->described;
    HT_TRY(ht_milvus_describe_index(source->target.ref, field, index, err));
    if (!index->exists)
        return ht_fail(err, HT_EINPUT, "create any index on it and load the collection",
                       "%s has no index on the field %s, so it cannot be loaded and searched", name,
                       field);
    const char *metric = ht_milvus_pairs_get(&index->params, "metric_type");
    if (!metric || !ht_metric_parse(metric, &source->space.metric))
        return ht_fail(err, HT_EINPUT, "hnswtune knows L2, IP, COSINE, HAMMING and JACCARD",
                       "the index of %s has the metric %s", name, metric ? metric : "(none)");
    source->index = ht_index_from_params(&index->params, source->space.metric,
                                         ht_milvus_is_lite(source->target.ref.milvus));
    if (index->pending_rows > 0)
        ht_notice(&run->notices, "index-building",
                  "%s rows are still waiting for their index, so today's figures will move.",
                  ht_show_count((double)index->pending_rows).text);
    return HT_OK;
}

ht_milvus_scope ht_source_unfiltered(const ht_source *source) {
    return (ht_milvus_scope){source->tenants.filter, source->target.scope.partitions};
}

static ht_code ignore_page(void *context, const ht_milvus_page *page, ht_error *err) {
    (void)context, (void)page, (void)err;
    return HT_OK;
}

/* Asking for the load state takes the Load privilege, and Milvus Lite counts an unloaded
 * collection's rows; a query for any key tells on every server. */
static ht_code check_loaded(const ht_source *source, ht_error *err) {
    char text[] = "0";
    const ht_milvus_field *field = source->target.key;
    ht_milvus_key key = {0, field->kind == HT_FIELD_VARCHAR ? text : NULL};
    ht_milvus_reader reader = {field, NULL, ht_source_unfiltered(source), ignore_page, NULL};
    return ht_milvus_fetch(source->target.ref, &reader, &key, 1, err);
}

static ht_code count_page(void *context, const ht_milvus_page *page, ht_error *err) {
    (void)err;
    *(int64_t *)context += (int64_t)page->count;
    return HT_OK;
}

ht_code ht_source_count(const ht_source *source, ht_milvus_scope scope, int64_t *rows,
                        ht_error *err) {
    ht_milvus_ref ref = source->target.ref;
    if (!ht_milvus_is_lite(ref.milvus) || scope.partitions->count == 0)
        return ht_milvus_count(ref, scope, rows, err);
    /* Milvus Lite's own count can take in every partition. */
    *rows = 0;
    return ht_milvus_scan(
        ref, &(ht_milvus_reader){source->target.key, NULL, scope, count_page, rows}, err);
}

static ht_code count_rows(ht_run *run, ht_source *source, ht_error *err) {
    const char *name = source->collection.name, *filter = source->target.scope.filter;
    int64_t rows = 0, matching = 0;
    HT_TRY(ht_source_count(source, ht_source_unfiltered(source), &rows, err));
    if (rows <= 0 && run->workload->partitions.count) /* Milvus Lite takes any name */
        HT_TRY(ht_milvus_keep_partitions(source->target.ref, &run->workload->partitions,
                                         &(ht_milvus_segments){0}, err));
    if (rows <= 0)
        return ht_fail(err, HT_EINPUT, "insert vectors first, or tune a file with --data",
                       "%s has no rows%s", name,
                       run->workload->partitions.count ? " in those partitions" : "");
    if (filter)
        HT_TRY(ht_source_count(source, source->target.scope, &matching, err));
    source->rows = (size_t)rows;
    source->matching = filter ? (size_t)HT_CLAMP(matching, 0, rows) : source->rows;
    if (source->matching == 0)
        return ht_fail(err, HT_EINPUT, "try the filter in a query of your own",
                       "the filter matches none of the %s rows of %s",
                       ht_show_count((double)rows).text, name);
    if ((double)source->matching < HT_SCANNED_SHARE * (double)rows)
        ht_notice(&run->notices, "tight-filter",
                  "The filter keeps only %.2g%% of the rows. Milvus scans a segment exactly "
                  "when under 7%% of it is left, and the index then hardly matters.",
                  100.0 * (double)source->matching / (double)rows);
    if (source->matching < (size_t)run->workload->k)
        ht_notice(&run->notices, "fewer-than-k",
                  "Only %zu rows can be found, fewer than k, so recall is the share of those.",
                  source->matching);
    return HT_OK;
}

static ht_code read_segments(ht_run *run, ht_source *source, ht_error *err) {
    const ht_tenants *tenants = &source->tenants;
    const ht_strings *partitions = tenants->filter ? &tenants->names : &run->workload->partitions;
    HT_TRY(ht_segment_state_read(source->target.ref, ht_source_unfiltered(source), partitions,
                                 source->rows, &source->described, &source->segments, err));
    if (tenants->isolated) /* the rows that seem deleted are other tenants' */
        source->segments.deleted_rows = 0;
    ht_segment_state_warn(&source->segments, source->rows, &run->notices);
    source->layout =
        ht_layout_fit(tenants->filter ? &tenants->stored : &source->segments.stored, source->rows);
    if (ht_layout_indexed_rows(&source->layout) == 0 && tenants->isolated)
        ht_notice(&run->notices, "small-segments",
                  "This tenant has under 1,024 rows in each segment, where the index hardly "
                  "matters. Measure a larger one too.");
    else if (ht_layout_indexed_rows(&source->layout) == 0)
        ht_notice(&run->notices, "small-segments",
                  "No segment has 1,024 rows, the fewest that Milvus builds an index for, so "
                  "searches are exact.");
    if (partitions->count)
        ht_notice(&run->notices, "some-partitions",
                  "Rows, index sizes and build times are those of the %s searched. A "
                  "rebuild covers the whole collection.",
                  tenants->isolated ? "tenant" : "partitions");
    return HT_OK;
}

double ht_source_share_without_index(const ht_source *source) {
    if (ht_layout_indexed_rows(&source->layout) == 0)
        return 1;
    return (double)(source->segments.unindexed_rows + source->segments.small_rows) /
           (double)source->rows;
}

static void choose_consistency(ht_run *run, ht_source *source) {
    ht_milvus_target *target = &source->target;
    if (run->workload->consistency_given)
        target->consistency = (ht_consistency)run->workload->consistency;
    else if (!ht_milvus_is_lite(target->ref.milvus)) /* it has none, and never waits */
        target->consistency = source->collection.consistency;
    if (target->consistency == HT_SESSION && ht_target_limits_speed(run->target))
        ht_notice(&run->notices, "session-consistency",
                  "Under Session consistency a client waits for its own writes, and hnswtune makes "
                  "none. For a client that writes between searches, measure with consistency "
                  "Strong.");
}

static bool stores_exactly(const char *store, ht_vector_type type) {
    return strcasecmp(store, "FP32") == 0 || strcasecmp(store, "FLAT") == 0 ||
           (type == HT_FLOAT16 && strcasecmp(store, "FP16") == 0) ||
           (type == HT_BFLOAT16 && strcasecmp(store, "BF16") == 0);
}

void ht_source_warn_of_raw_vectors(ht_run *run, const ht_source *source) {
    const ht_index_spec *index = &source->index;
    ht_vector_type type = source->space.type;
    bool refined = strcasecmp(ht_index_other(index, "refine", ""), "true") == 0;
    if (index->kind->code == HT_CODE_RAW ||
        !ht_milvus_is_at_least(source->target.ref.milvus, 206, 0) ||
        stores_exactly(ht_index_other(index, "sq_type", ""), type) ||
        (refined && stores_exactly(ht_index_other(index, "refine_type", ""), type)))
        return;
    double bytes = (double)source->rows * (double)ht_vector_bytes(type, source->space.dim);
    char *message = ht_format(
        "The index holds no exact vectors, so reading them can make the query nodes load %s more "
        "for each replica, and keep it until the collection is released or Milvus evicts it.",
        ht_show_size(bytes).text);
    ht_notice(&run->notices, "raw-vectors-loaded", "%s", message);
    if (run->command) /* notices are shown at the end, when it has happened */
        ht_log(HT_LOG_INFO, "%s", message);
    free(message);
}

/* Milvus Lite gives no ids, so the parameters are compared too. */
ht_code ht_source_check_identity(const ht_source *source, const char *asked_name,
                                 const char **replaced, ht_error *err) {
    ht_milvus_ref ref = source->target.ref;
    ref.collection = asked_name;
    ht_milvus_collection now = {0};
    ht_milvus_index index = {0};
    *replaced = NULL;
    ht_code code = ht_milvus_describe(ref, &now, err);
    if (code == HT_OK &&
        (now.id != source->collection.id || strcmp(now.name, source->collection.name) != 0))
        *replaced = "collection";
    else if (code == HT_OK)
        code =
            ht_milvus_describe_index(source->target.ref, source->target.vector->name, &index, err);
    bool lite = ht_milvus_is_lite(ref.milvus);
    ht_index_spec found = ht_index_from_params(&index.params, source->space.metric, lite);
    ht_index_spec was = ht_index_from_params(&source->described.params, source->space.metric, lite);
    if (code == HT_OK && !*replaced &&
        (index.id != source->described.id || !ht_index_equal(&found, &was)))
        *replaced = "index";
    ht_milvus_index_free(&index);
    ht_milvus_collection_free(&now);
    return code;
}

ht_code ht_source_open(ht_run *run, const ht_server_options *servers, ht_source *source,
                       ht_error *err) {
    ht_milvus_target *target = &source->target;
    *source = (ht_source){
        .target = {.ref = {NULL, run->workload->database, run->workload->collection, run->stop},
                   .scope = {run->workload->filter, &run->workload->partitions},
                   .k = (int)run->workload->k}};
    if (!run->workload->collection)
        return ht_fail(err, HT_EINPUT, "name it after the command", "no collection is given");
    HT_TRY(ht_connect(servers, run->stop, &target->ref.milvus, err));
    HT_TRY(ht_source_describe(target->ref, &source->collection, err));
    /* From here on by its own name, in case an alias is moved meanwhile. */
    target->ref.collection = source->collection.name;
    HT_TRY(ht_source_pick_field(&source->collection, run->workload->field, &target->key,
                                &target->vector, err));
    source->space = (ht_vector_space){target->vector->vector_type, target->vector->dim, HT_L2};
    if (run->workload->partitions.count && ht_partition_key(&source->collection))
        return ht_fail(err, HT_EINPUT, "give the application's condition on it as --filter",
                       "%s has the partition key %s, so its partitions cannot be named",
                       source->collection.name, ht_partition_key(&source->collection)->name);
    HT_TRY(read_index(run, source, err));
    HT_TRY(check_loaded(source, err));
    HT_TRY(ht_tenants_find(run, &source->collection, target, &source->tenants, err));
    HT_TRY(ht_served_index_identify(run, target, ht_source_unfiltered(source), &source->index,
                                    &source->knob, err));
    HT_TRY(count_rows(run, source, err));
    choose_consistency(run, source);
    HT_TRY(read_segments(run, source, err));
    ht_source_warn_of_raw_vectors(run, source);
    if (!run->command || strcmp(run->command, "tune") != 0) /* no other advises a rebuild */
        return HT_OK;
    return ht_milvus_read_load_config(target->ref, &source->collection, target->key, &source->load,
                                      err);
}

void ht_source_close(ht_source *source) {
    ht_layout_free(&source->layout);
    ht_segment_state_free(&source->segments);
    ht_tenants_free(&source->tenants);
    ht_milvus_load_config_free(&source->load);
    ht_milvus_index_free(&source->described);
    ht_milvus_collection_free(&source->collection);
    ht_milvus_close(source->target.ref.milvus);
}
