#include "source/tenants.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/memory.h"
#include "engine/scratch_fill.h"
#include "milvus_client/filter.h"
#include "milvus_client/partition_key.h"
#include "milvus_client/search.h"
#include "source/key_list.h"

/* A longer list would cost Milvus more to parse, for every page, than to serve the page. */
#define MAX_VALUES 10000

typedef struct {
    bool searched;
    size_t number;
    ht_key_list values; /* of the partition key, each once */
    ht_layout stored;
} partition;

typedef struct {
    partition *partitions;
    size_t count;
    int64_t *seen; /* the ids of all the values, sorted */
    size_t seen_count;
} tenant_survey;

const ht_milvus_field *ht_partition_key(const ht_milvus_collection *collection) {
    for (size_t i = 0; i < collection->field_count; i++)
        if (collection->fields[i].partition_key)
            return &collection->fields[i];
    return NULL;
}

static ht_code mark_searched(void *context, const ht_milvus_page *page, ht_error *err) {
    (void)err;
    tenant_survey *self = context;
    for (size_t i = 0; i < page->count; i++)
        self->partitions[ht_milvus_partition_of(page->keys[i], self->count)].searched = true;
    return HT_OK;
}

static bool see_first_time(tenant_survey *self, int64_t id) {
    size_t low = 0;
    for (size_t high = self->seen_count; low < high;) {
        size_t middle = (low + high) / 2;
        if (self->seen[middle] == id)
            return false;
        if (self->seen[middle] < id)
            low = middle + 1;
        else
            high = middle;
    }
    for (size_t at = self->seen_count++; at > low; at--)
        self->seen[at] = self->seen[at - 1];
    self->seen[low] = id;
    return true;
}

static ht_code gather_values(void *context, const ht_milvus_page *page, ht_error *err) {
    (void)err;
    tenant_survey *self = context;
    for (size_t i = 0; i < page->count && self->seen_count <= MAX_VALUES; i++) {
        partition *home = &self->partitions[ht_milvus_partition_of(page->keys[i], self->count)];
        if (home->searched && see_first_time(self, page->keys[i].id))
            ht_key_list_add(&home->values, page->keys[i]);
    }
    return HT_OK;
}

/* *rows is how many the searched partitions store. */
static ht_code read_segments(ht_milvus_ref ref, tenant_survey *self, size_t *rows, ht_error *err) {
    ht_code code = HT_OK;
    for (size_t i = 0; code == HT_OK && i < self->count; i++) {
        if (!self->partitions[i].searched)
            continue;
        self->partitions[i].number = i;
        ht_strings name = {0};
        ht_strings_add(&name, "_default_%zu", i);
        bool known;
        code = ht_milvus_layout(ref, &name, &self->partitions[i].stored, &known, err);
        *rows += ht_layout_rows(&self->partitions[i].stored);
        ht_strings_free(&name);
    }
    return code;
}

static int largest_first(const void *left, const void *right) {
    size_t a = ht_layout_rows(&((const partition *)left)->stored);
    size_t b = ht_layout_rows(&((const partition *)right)->stored);
    return (a < b) - (a > b);
}

static char *filter_among(const ht_milvus_field *field, const ht_key_list *values) {
    ht_text filter = {0};
    ht_milvus_filter_among(&filter, field->name, values->items, values->count);
    return ht_text_take(&filter);
}

/* Largest first, because a fitted layout has the segments without an index last. */
static void describe(tenant_survey *self, const ht_milvus_field *field, ht_tenants *out) {
    qsort(self->partitions, self->count, sizeof *self->partitions, largest_first);
    ht_key_list all = {0};
    for (const partition *at = self->partitions; at < self->partitions + self->count; at++) {
        if (at->values.count == 0)
            continue;
        char *filter = filter_among(field, &at->values);
        ht_strings_add(&out->filters, "%s", filter);
        free(filter);
        ht_strings_add(&out->names, "_default_%zu", at->number);
        for (size_t i = 0; i < at->values.count; i++)
            ht_key_list_add(&all, at->values.items[i]);
        for (size_t i = 0; i < at->stored.count; i++)
            ht_layout_add(&out->stored, at->stored.rows[i]);
    }
    out->filter = filter_among(field, &all);
    ht_key_list_free(&all);
}

static ht_code narrow(ht_run *run, const ht_milvus_target *target, const ht_milvus_field *field,
                      size_t stored_rows, tenant_survey *self, ht_tenants *out, ht_error *err) {
    ht_milvus_reader reader = {target->key, NULL, target->scope, mark_searched, self};
    HT_TRY(ht_milvus_scan_field(target->ref, &reader, field, err));
    size_t searched_rows = 0;
    HT_TRY(read_segments(target->ref, self, &searched_rows, err));
    if (searched_rows == 0 || searched_rows >= stored_rows)
        return HT_OK;
    reader = (ht_milvus_reader){.key = target->key, .take = gather_values, .context = self};
    HT_TRY(ht_milvus_scan_field(target->ref, &reader, field, err));
    if (self->seen_count > MAX_VALUES)
        ht_notice(&run->notices, "many-tenants",
                  "The partitions searched hold over 10,000 values of %s, too many to copy "
                  "them apart from the others. Audit again after rebuilding.",
                  field->name);
    else if (self->seen_count)
        describe(self, field, out);
    return HT_OK;
}

static bool is_isolated(const ht_milvus_collection *collection, const ht_milvus *milvus) {
    const char *value = ht_milvus_pairs_get(&collection->properties, "partitionkey.isolation");
    return value && strcasecmp(value, "true") == 0 && ht_milvus_is_at_least(milvus, 204, 0);
}

/* Milvus judges the form of the filter only in a search. */
static ht_code try_a_search(const ht_milvus_target *target, ht_error *err) {
    size_t bytes = ht_vector_bytes(target->vector->vector_type, target->vector->dim);
    void *query = ht_alloc(bytes, 1);
    memset(query, 0x3C, bytes); /* a small positive number in every type of vector */
    ht_milvus_search_request request = {.key = target->key,
                                        .vector = target->vector,
                                        .scope = target->scope,
                                        .queries = query,
                                        .count = 1,
                                        .k = 1};
    ht_milvus_hits hits = {0};
    ht_code code = ht_milvus_search(target->ref, &request, &hits, err);
    ht_milvus_hits_free(&hits);
    free(query);
    return code;
}

static ht_code keep_two_values(void *context, const ht_milvus_page *page, ht_error *err) {
    (void)err;
    ht_key_list *values = context;
    for (size_t i = 0; i < page->count && values->count < 2; i++)
        if (values->count == 0 || values->items[0].id != page->keys[i].id)
            ht_key_list_add(values, page->keys[i]);
    return HT_OK;
}

static ht_code describe_tenant(ht_milvus_ref ref, const ht_milvus_field *field,
                               const ht_milvus_key *value, ht_tenants *out, ht_error *err) {
    ht_text filter = {0};
    ht_milvus_filter_equal(&filter, field->name, value);
    out->isolated = true;
    out->filter = ht_text_take(&filter);
    ht_strings_add(&out->filters, "%s", out->filter);
    size_t partitions;
    bool known;
    HT_TRY(ht_milvus_count_partitions(ref, &partitions, err));
    ht_strings_add(&out->names, "_default_%zu", ht_milvus_partition_of(*value, partitions));
    return ht_milvus_layout(ref, &out->names, &out->stored, &known, err);
}

static ht_code find_isolated(const ht_milvus_target *target, const ht_milvus_field *field,
                             ht_tenants *out, ht_error *err) {
    ht_key_list values = {0};
    ht_milvus_reader reader = {target->key, NULL, target->scope, keep_two_values, &values};
    ht_code code = HT_OK;
    if (target->scope.filter) {
        HT_TRY(try_a_search(target, err));
        code = ht_milvus_scan_field(target->ref, &reader, field, err);
    }
    if (code == HT_OK && values.count == 1) {
        code = describe_tenant(target->ref, field, values.items, out, err);
    } else if (code == HT_OK && (values.count || !target->scope.filter)) {
        code = ht_fail(err, HT_EINPUT, NULL,
                       "%s has partitionkey.isolation, so a search has to name one value of %s",
                       target->ref.collection, field->name);
        ht_hint(err, "give a typical tenant as --filter '%s == VALUE'", field->name);
    }
    ht_key_list_free(&values);
    return code;
}

ht_code ht_tenants_find(ht_run *run, const ht_milvus_collection *collection,
                        const ht_milvus_target *target, ht_tenants *out, ht_error *err) {
    const ht_milvus_field *field = ht_partition_key(collection);
    if (field && is_isolated(collection, target->ref.milvus))
        return find_isolated(target, field, out, err);
    if (!field || !target->scope.filter)
        return HT_OK;
    ht_layout whole = {0};
    bool known;
    ht_code code = ht_milvus_layout(target->ref, NULL, &whole, &known, err);
    size_t stored_rows = ht_layout_rows(&whole);
    ht_layout_free(&whole);
    if (code != HT_OK || stored_rows == 0)
        return code;

    ht_run_step(run, 0, "Finding the partitions that the filter searches");
    tenant_survey state = {0};
    HT_TRY(ht_milvus_count_partitions(target->ref, &state.count, err));
    state.partitions = ht_alloc(state.count, sizeof *state.partitions);
    state.seen = ht_alloc(MAX_VALUES + 1, sizeof *state.seen);
    code = narrow(run, target, field, stored_rows, &state, out, err);
    for (size_t i = 0; i < state.count; i++) {
        ht_key_list_free(&state.partitions[i].values);
        ht_layout_free(&state.partitions[i].stored);
    }
    free(state.partitions);
    free(state.seen);
    return code;
}

void ht_tenants_free(ht_tenants *tenants) {
    ht_strings_free(&tenants->filters);
    ht_strings_free(&tenants->names);
    free(tenants->filter);
    ht_layout_free(&tenants->stored);
    *tenants = (ht_tenants){0};
}
