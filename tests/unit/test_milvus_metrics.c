#include "milvus_client/metrics.h"
#include "milvus_client/metrics_text.h"
#include "tests/unit/support/check.h"

static void the_histogram_closest_to_the_graph_wins(void **state) {
    (void)state;
    static const struct {
        const char *page;
        double seconds, count;
    } cases[] = {
        {"# HELP knowhere_build_latency_sum 9\n"
         "milvus_indexnode_knowhere_build_index_latency_sum{node_id=\"1\"} 4\n"
         "milvus_indexnode_knowhere_build_index_latency_count{node_id=\"1\"} 2\n"
         "knowhere_build_latency_bucket{le=\"1\"} 2\nknowhere_build_latency_summary 7\n"
         "knowhere_build_latency_sum 3.5e+00 1700000000\nknowhere_build_latency_count 2",
         3.5, 2},
        {"build_latency_sum{a=\"} \\\" 8\",module=\"knowhere\"} 1.5\n"
         "build_latency_count{module=\"knowhere\"} 3\n"
         "build_latency_sum{module=\"cardinal\"} 9\nbuild_latency_count{submodule=\"knowhere\"} "
         "9\n",
         1.5, 3},
        {"knowhere_build_latency_count 0\n"
         "milvus_indexnode_knowhere_build_index_latency_sum{node_id=\"1\"} 4\n"
         "milvus_indexnode_knowhere_build_index_latency_sum{node_id=\"2\"} 1\n"
         "milvus_indexnode_knowhere_build_index_latency_count{node_id=\"1\"} 2\n",
         5, 2},
        {"knowhere_build_latency_count NaN\nknowhere_build_latency_count \n5\n"
         "knowhere_build_latency_count 1e999\nknowhere_build_latency_count{a=\"\\",
         0, 0},
        {"", 0, 0},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_milvus_build_totals totals = ht_milvus_parse_builds(cases[i].page);
        check_near(cases[i].page, cases[i].seconds, totals.seconds, 0);
        check_near(cases[i].page, cases[i].count, totals.count, 0);
    }
}

static void only_a_difference_that_fits_is_ours(void **state) {
    (void)state;
    ht_milvus_build_totals earlier = {10, 4}, later = {13, 6};
    double seconds = 0;
    assert_false(ht_milvus_attribute_build(earlier, later, 1, 5, &seconds));
    assert_false(ht_milvus_attribute_build(earlier, later, 2, 2.9, &seconds));
    assert_false(ht_milvus_attribute_build(earlier, earlier, 0, 5, &seconds));
    assert_false(
        ht_milvus_attribute_build(earlier, (ht_milvus_build_totals){1, 6}, 2, 5, &seconds));
    assert_true(ht_milvus_attribute_build(earlier, later, 2, 5, &seconds));
    check_near("seconds", 3, seconds, 0);
}

/* As a double, the index's id would equal its neighbour's. */
#define OURS "\"index_id\":\"450000000000000001\""
#define ANOTHER "\"index_id\":\"450000000000000002\""
#define LIVE "\"state\":\"Flushed\",\"num_of_rows\":\"2000\""
static const int64_t index_id = 450000000000000001;

static void index_sizes_add_up_over_live_segments(void **state) {
    (void)state;
    static const char segments[] =
        "[{" LIVE ",\"index_fields\":[{" ANOTHER ",\"index_size\":\"999\"},"
        "{" OURS ",\"index_size\":\"100\"}]},"
        "{" LIVE ",\"index_fields\":[{" OURS ",\"index_size\":20}]},"
        "{" LIVE ",\"level\":\"L0\"},{\"state\":\"Flushed\",\"num_of_rows\":\"1023\"},"
        "{\"state\":\"Dropped\",\"index_fields\":[{" OURS ",\"index_size\":\"7\"}]}]";
    double bytes = 0;
    assert_true(ht_milvus_parse_index_bytes(segments, NULL, index_id, &bytes));
    check_near("bytes", 120, bytes, 0);
}

static void builds_fill_in_for_segments_without_a_size(void **state) {
    (void)state;
    static const char segments[] = "[{" LIVE ",\"segment_id\":\"7\",\"index_fields\":[{" OURS "}]},"
                                   "{" LIVE ",\"index_fields\":[{" OURS ",\"index_size\":\"5\"}]}]";
    static const char builds[] = "[{" OURS ",\"segment_id\":\"6\",\"index_size\":\"900\"},"
                                 "{" OURS ",\"segment_id\":\"7\",\"index_size\":\"30\"}]";
    double bytes = 0;
    assert_true(ht_milvus_parse_index_bytes(segments, builds, index_id, &bytes));
    check_near("bytes", 35, bytes, 0);
    static const char *const useless[] = {segments, "null", "[]", "<html>", "[1,[],{}]", "{}"};
    for (size_t i = 0; i < HT_COUNT(useless); i++)
        assert_false(ht_milvus_parse_index_bytes(useless[i], NULL, index_id, &bytes));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_histogram_closest_to_the_graph_wins),
        cmocka_unit_test(only_a_difference_that_fits_is_ours),
        cmocka_unit_test(index_sizes_add_up_over_live_segments),
        cmocka_unit_test(builds_fill_in_for_segments_without_a_size),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
