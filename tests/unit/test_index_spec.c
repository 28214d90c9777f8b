#include "support/check.h"

#include "index/search_params.h"
#include "index/spec.h"
#include "index/variants.h"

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
        {"index_type HNSW_SQ M 2 refine true", 128},
        {"index_type HNSW_PQ M 2 m 16 nbits 4", 8},
        {"index_type HNSW_PRQ M 2 m 16 nrq 3", 48},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_index_spec index = described(cases[i].words);
        check_near(cases[i].words, cases[i].vector_bytes + 36,
                   ht_index_row_bytes(&index, HT_FLOAT32, 128, 206), 1e-9);
    }
}

static void another_quantiser_is_another_index(void **state) {
    (void)state;
    ht_index_spec six = described("index_type HNSW_SQ M 12 sq_type SQ6");
    ht_index_spec eight = described("index_type HNSW_SQ M 12 sq_type sq8 mmap.enabled true");
    ht_index_spec usual = described("index_type HNSW_SQ M 12");
    assert_false(ht_index_equal(&six, &usual));
    assert_false(ht_index_equal(&six, &eight));
    assert_true(ht_index_equal(&eight, &usual));
}

static void variants_rise_in_size_up_to_plain_hnsw(void **state) {
    (void)state;
    static const struct {
        ht_offer offer;
        ht_vector_type type;
        size_t dim, count;
        const char *smallest;
    } cases[] = {
        {HT_OFFER_RAW, HT_FLOAT32, 128, 1, "HNSW"},
        {HT_OFFER_LITE, HT_FLOAT32, 128, 2, "HNSW_SQ SQ8"},
        {HT_OFFER_MILVUS_2_5, HT_FLOAT32, 25, 8, "HNSW_SQ SQ6"},
        {HT_OFFER_MILVUS_2_6_8, HT_FLOAT32, 128, 20, "HNSW_PQ 16x8"},
        {HT_OFFER_MILVUS_2_6_8, HT_FLOAT16, 25, 6, "HNSW_SQ SQ4U"},
        {HT_OFFER_MILVUS_2_6_8, HT_BINARY, 128, 1, "HNSW"},
    };
    static ht_index_spec variants[HT_MAX_VARIANTS];
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        size_t count =
            ht_index_variants(cases[i].offer, cases[i].type, cases[i].dim, HT_L2, variants);
        assert_int_equal(count, cases[i].count);
        assert_string_equal(ht_index_show_kind(&variants[0]).text, cases[i].smallest);
        assert_string_equal(variants[count - 1].type, "HNSW");
        for (size_t at = 1; at < count; at++)
            assert_true(ht_index_vector_bytes(&variants[at - 1], cases[i].type, cases[i].dim) <=
                        ht_index_vector_bytes(&variants[at], cases[i].type, cases[i].dim));
    }
}

static void refining_goes_on_while_it_frees_misses_for_the_graph(void **state) {
    (void)state;
    assert_true(ht_refining_pays(0.913, 0.995, 0.95));
    assert_false(ht_refining_pays(0.995, 0.999, 0.95));
    assert_true(ht_refining_pays(0.995, 0.999, 0.99));
    assert_true(ht_refining_pays(0.948, 0.953, 0.95));
    check_near("after 1.5", 2, ht_refine_k_after(1.5, 10), 0);
    check_near("more rows than Milvus returns", 0, ht_refine_k_after(1, 10000), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_the_server_leaves_out_is_assumed),
        cmocka_unit_test(an_index_is_built_again_with_all_its_parameters),
        cmocka_unit_test(another_quantiser_is_another_index),
        cmocka_unit_test(variants_rise_in_size_up_to_plain_hnsw),
        cmocka_unit_test(refining_goes_on_while_it_frees_misses_for_the_graph),
        cmocka_unit_test(a_row_costs_its_codes_beside_its_links),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
