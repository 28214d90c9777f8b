#include <stdlib.h>
#include <string.h>

#include "common/random.h"
#include "milvus_client/collections.h"
#include "milvus_client/decode.h"
#include "milvus_client/filter.h"
#include "milvus_client/indexes.h"
#include "milvus_client/search.h"
#include "tests/unit/support/check.h"

static const ht_milvus_field int_key = {.name = "pk", .kind = HT_FIELD_INT64};
static const ht_milvus_field text_key = {.name = "pk", .kind = HT_FIELD_VARCHAR};
static const ht_milvus_field vector = {
    .name = "v", .kind = HT_FIELD_DENSE, .vector_type = HT_INT8, .dim = 2};

/* A sound reply of three rows, with the vectors first, for a test to spoil. */
typedef struct {
    Milvus__QueryResults reply;
    Milvus__FieldData keys, values, *columns[2];
    Milvus__ScalarField scalars;
    Milvus__LongArray numbers;
    Milvus__VectorField vectors;
    int64_t ids[3];
    uint8_t bytes[6];
} sample;

static void make_sample(sample *s) {
    *s = (sample){MILVUS__QUERY_RESULTS__INIT, MILVUS__FIELD_DATA__INIT,   MILVUS__FIELD_DATA__INIT,
                  {&s->values, &s->keys},      MILVUS__SCALAR_FIELD__INIT, MILVUS__LONG_ARRAY__INIT,
                  MILVUS__VECTOR_FIELD__INIT,  {INT64_MIN, 0, INT64_MAX},  {1, 2, 3, 4, 5, 6}};
    s->reply.fields_data = s->columns;
    s->reply.n_fields_data = 2;
    s->keys.field_name = ht_wire_text("pk");
    s->keys.scalars = &s->scalars;
    s->scalars.long_data = &s->numbers;
    s->numbers.data = s->ids;
    s->numbers.n_data = 3;
    s->values.field_name = ht_wire_text("v");
    s->values.vectors = &s->vectors;
    s->vectors.dim = 2;
    s->vectors.int8_vector = ht_wire_bytes(s->bytes, 6);
}

static void columns_are_matched_by_name(void **state) {
    (void)state;
    sample s;
    make_sample(&s);
    ht_milvus_rows rows;
    ht_error err;
    check_ok(ht_milvus_decode_rows(&s.reply, &int_key, &vector, &rows, &err), &err);
    assert_int_equal(rows.count, 3);
    assert_true(rows.keys[2].id == INT64_MAX);
    assert_memory_equal(rows.vectors, "\1\2\3\4\5\6", 6);
    check_ok(ht_milvus_check_order(&rows, NULL, &err), &err);
    assert_int_equal(ht_milvus_check_order(&rows, rows.keys, &err), HT_EREFUSED);
    free(rows.keys);
}

static void null_vectors_are_left_out_in_either_layout(void **state) {
    (void)state;
    protobuf_c_boolean valid[] = {1, 0, 1};
    for (int padded = 0; padded < 2; padded++) {
        sample s;
        make_sample(&s);
        *(padded ? &s.values.valid_data : &s.vectors.valid_data) = valid;
        *(padded ? &s.values.n_valid_data : &s.vectors.n_valid_data) = 3;
        s.vectors.int8_vector.len = padded ? 6 : 4;
        ht_milvus_rows rows;
        ht_error err;
        check_ok(ht_milvus_decode_rows(&s.reply, &int_key, &vector, &rows, &err), &err);
        assert_ptr_equal(rows.valid, valid);
        assert_memory_equal(rows.vectors, padded ? "\1\2\5\6" : "\1\2\3\4", 4);
        free(rows.keys);
    }
}

static void malformed_pages_are_refused(void **state) {
    (void)state;
    sample s[8];
    for (size_t i = 0; i < HT_COUNT(s); i++)
        make_sample(&s[i]);
    s[0].reply.n_fields_data = 1;
    s[1].values.field_name = ht_wire_text("other");
    s[2].values.vectors = NULL;
    s[3].vectors.int8_vector.len = 5;
    s[4].vectors.dim = 3;
    s[5].keys.scalars = NULL;
    s[6].values.valid_data = (protobuf_c_boolean[]){1, 1};
    s[6].values.n_valid_data = 2;
    s[7].numbers.n_data = 2;
    for (size_t i = 0; i < HT_COUNT(s); i++) {
        ht_milvus_rows rows;
        ht_error err;
        int64_t count;
        assert_int_equal(ht_milvus_decode_rows(&s[i].reply, &int_key, &vector, &rows, &err),
                         HT_EREFUSED);
        assert_int_equal(ht_milvus_decode_count(&s[i].reply, &count, &err), HT_EREFUSED);
        free(rows.keys);
    }
}

static void text_keys_are_hashed_and_ordered_by_bytes(void **state) {
    (void)state;
    ProtobufCBinaryData texts[] = {ht_wire_bytes(NULL, 0), ht_wire_bytes("a", 1),
                                   ht_wire_bytes("a\0", 2), ht_wire_bytes("a\1", 2),
                                   ht_wire_bytes("é", 2)};
    Milvus__StringArray array = MILVUS__STRING_ARRAY__INIT;
    array.data = texts;
    array.n_data = HT_COUNT(texts);
    sample s;
    make_sample(&s);
    ht_milvus_rows rows;
    ht_error err;
    assert_int_equal(ht_milvus_decode_rows(&s.reply, &text_key, NULL, &rows, &err), HT_EREFUSED);
    s.scalars.long_data = NULL;
    s.scalars.string_data = &array;
    check_ok(ht_milvus_decode_rows(&s.reply, &text_key, NULL, &rows, &err), &err);
    assert_string_equal(rows.keys[0].text, "");
    assert_string_equal(rows.keys[2].text, "a" HT_MILVUS_KEY_NUL);
    assert_true(rows.keys[4].id == (int64_t)ht_hash("é", 2, 0));
    check_ok(ht_milvus_check_order(&rows, NULL, &err), &err);
    free(rows.keys);
}

static void hits_must_agree_with_their_counts(void **state) {
    (void)state;
    struct {
        int64_t topks[3];
        size_t queries, keys, scores;
        ht_code want;
    } cases[] = {
        {{2, 0, 1}, 3, 3, 3, HT_OK},       {{2, 1, 0}, 2, 3, 3, HT_EREFUSED},
        {{3, 0, 0}, 3, 3, 3, HT_EREFUSED}, {{2, -1, 2}, 3, 3, 3, HT_EREFUSED},
        {{2, 0, 1}, 3, 2, 3, HT_EREFUSED}, {{2, 0, 1}, 3, 3, 2, HT_EREFUSED},
        {{0, 0, 0}, 0, 3, 3, HT_EREFUSED},
    };
    const float scores[] = {0.5F, 1, 2};
    Milvus__LongArray numbers = MILVUS__LONG_ARRAY__INIT;
    numbers.data = (int64_t[]){7, 8, 9};
    Milvus__IDs ids = MILVUS__IDS__INIT;
    ids.int_id = &numbers;
    Milvus__SearchResultData results = MILVUS__SEARCH_RESULT_DATA__INIT;
    results.ids = &ids;
    Milvus__SearchResults reply = MILVUS__SEARCH_RESULTS__INIT;
    reply.results = &results;
    ht_milvus_search_request request = {.key = &int_key, .count = 3, .k = 2};
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        results.topks = cases[i].topks;
        results.n_topks = cases[i].queries;
        results.scores = ht_wire_bytes(scores, cases[i].scores * sizeof(float));
        numbers.n_data = cases[i].keys;
        ht_milvus_hits hits;
        ht_error err;
        assert_int_equal(ht_milvus_decode_hits(&reply, &request, &hits, &err), cases[i].want);
        if (cases[i].want == HT_OK) {
            assert_memory_equal(hits.offsets, ((size_t[]){0, 2, 2, 3}), 4 * sizeof(size_t));
            assert_memory_equal(hits.ids, numbers.data, 3 * sizeof(int64_t));
            assert_memory_equal(hits.scores, scores, sizeof scores);
        }
        ht_milvus_hits_free(&hits);
    }
}

static void a_vector_field_needs_a_sane_dimension(void **state) {
    (void)state;
    Milvus__KeyValuePair dim = ht_wire_pair("dim", ""), *params[] = {&dim};
    Milvus__FieldSchema field = MILVUS__FIELD_SCHEMA__INIT, *fields[] = {&field};
    field.data_type = MILVUS__DATA_TYPE__BinaryVector;
    field.type_params = params;
    field.n_type_params = 1;
    Milvus__CollectionSchema schema = MILVUS__COLLECTION_SCHEMA__INIT;
    schema.fields = fields;
    schema.n_fields = 1;
    Milvus__DescribeCollectionResponse reply = MILVUS__DESCRIBE_COLLECTION_RESPONSE__INIT;
    reply.schema = &schema;
    static const char *const dims[] = {"64", "", "0", "-8", "12", "8000000000"};
    for (size_t i = 0; i < HT_COUNT(dims); i++) {
        dim.value = ht_wire_text(dims[i]);
        ht_milvus_collection collection;
        ht_error err;
        assert_int_equal(ht_milvus_decode_collection(&reply, &collection, &err),
                         i == 0 ? HT_OK : HT_EREFUSED);
        assert_int_equal(collection.fields[0].dim, i == 0 ? 64 : 0);
        ht_milvus_collection_free(&collection);
    }
}

static void index_parameters_are_read_in_both_forms(void **state) {
    (void)state;
    Milvus__KeyValuePair flat = ht_wire_pair("efConstruction", "100");
    Milvus__KeyValuePair nested =
        ht_wire_pair("params", "{\"M\":16,\"refine\":true,\"sq_type\":\"SQ8\"}");
    Milvus__IndexDescription reply = MILVUS__INDEX_DESCRIPTION__INIT;
    reply.params = (Milvus__KeyValuePair *[]){&flat, &nested};
    reply.n_params = 2;
    ht_milvus_index index;
    ht_error err;
    check_ok(ht_milvus_decode_index(&reply, &index, &err), &err);
    assert_string_equal(ht_milvus_pairs_get(&index.params, "efConstruction"), "100");
    assert_string_equal(ht_milvus_pairs_get(&index.params, "M"), "16");
    assert_string_equal(ht_milvus_pairs_get(&index.params, "refine"), "true");
    assert_string_equal(ht_milvus_pairs_get(&index.params, "sq_type"), "SQ8");
    ht_milvus_index_free(&index);
    nested.value = ht_wire_text("[16]");
    assert_int_equal(ht_milvus_decode_index(&reply, &index, &err), HT_EREFUSED);
    ht_milvus_index_free(&index);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(columns_are_matched_by_name),
        cmocka_unit_test(null_vectors_are_left_out_in_either_layout),
        cmocka_unit_test(malformed_pages_are_refused),
        cmocka_unit_test(text_keys_are_hashed_and_ordered_by_bytes),
        cmocka_unit_test(hits_must_agree_with_their_counts),
        cmocka_unit_test(a_vector_field_needs_a_sane_dimension),
        cmocka_unit_test(index_parameters_are_read_in_both_forms),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
