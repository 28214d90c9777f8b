#include "support/check.h"

#include "index/spec.h"

/* `words` are keys and values in turn. */
static ht_index_spec described(const char *words) {
    ht_strings split = {0};
    ht_strings_split(&split, words, ' ');
    ht_milvus_pairs params = {0};
    for (size_t i = 0; i + 1 < split.count; i += 2)
        ht_milvus_pairs_set(&params, split.items[i], split.items[i + 1]);
    ht_index_spec index = ht_index_from_params(&params, HT_L2, false);
    ht_milvus_pairs_free(&params);
    ht_strings_free(&split);
    return index;
}

static void what_the_server_leaves_out_is_assumed(void **state) {
    (void)state;
    static const struct {
        const char *words;
        int m, efc;
        bool assumed;
    } cases[] = {
        {"index_type HNSW M 12 efConstruction 80", 12, 80, false},
        {"index_type HNSW M 12", 12, 360, true},
        {"index_type HNSW M many efConstruction 80", 30, 80, true},
        {"index_type AUTOINDEX", 18, 240, true},
        {"index_type IVF_FLAT nlist 64", 0, 0, false},
        {"index_type NOT_YET_INVENTED M 12", 0, 0, false},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_index_spec index = described(cases[i].words);
        assert_int_equal(index.graph.m, cases[i].m);
        assert_int_equal(index.graph.efc, cases[i].efc);
        assert_int_equal(index.assumed, cases[i].assumed);
        assert_int_equal(ht_index_has_graph(&index), cases[i].m > 0);
    }
}

static void an_index_is_built_again_with_all_its_parameters(void **state) {
    (void)state;
    ht_index_spec index = described("index_type HNSW_SQ M 12 efConstruction 80 sq_type SQ6");
    ht_milvus_pairs params = ht_index_to_params(&index);
    ht_index_spec again = ht_index_from_params(&params, HT_L2, false);
    ht_milvus_pairs_free(&params);
    assert_true(ht_index_equal(&index, &again));
    assert_string_equal(ht_index_other(&again, "sq_type", ""), "SQ6");
    again.graph.efc++;
    assert_false(ht_index_equal(&index, &again));
}

static void a_row_costs_its_codes_beside_its_links(void **state) {
    (void)state;
    static const struct {
        const char *words;
        double vector_bytes;
    } cases[] = {
        {"index_type HNSW M 2", 512},
        {"index_type HNSW_SQ M 2", 128},
        {"index_type HNSW_SQ M 2 sq_type SQ6 refine true refine_type FP16", 96 + 256},
        {"index_type HNSW_PQ M 2 m 16 nbits 4", 8},
        {"index_type HNSW_PRQ M 2 m 16 nrq 3", 48},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_index_spec index = described(cases[i].words);
        check_near(cases[i].words, cases[i].vector_bytes + 36,
                   ht_index_row_bytes(&index, HT_FLOAT32, 128, 206), 1e-9);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_the_server_leaves_out_is_assumed),
        cmocka_unit_test(an_index_is_built_again_with_all_its_parameters),
        cmocka_unit_test(a_row_costs_its_codes_beside_its_links),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
