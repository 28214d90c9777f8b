#include <stdlib.h>

#include "engine/headroom.h"
#include "tests/unit/support/check.h"

#define NODE(type, memory, used)                                                                   \
    "{\"infos\":{\"type\":\"" type "\",\"hardware_infos\":{\"memory\":" #memory                    \
    ",\"memory_usage\":" #used "}}}"
#define NODES(list) "{\"nodes_info\":[" list "]}"

static void room_adds_up_over_query_nodes_but_a_segment_needs_one(void **state) {
    (void)state;
    ht_milvus_nodes nodes = ht_milvus_parse_nodes(NODES(NODE("querynode", 1000, 550) "," NODE(
        "datanode", 9000, 0) "," NODE("querynode", 1000, 990) "," NODE("QueryNode", 2000, 1500)));
    assert_int_equal(nodes.count, 3);
    assert_float_equal(ht_headroom_bytes(&nodes, 1), 300, 1e-3);
    assert_float_equal(ht_headroom_bytes(&nodes, 8), 500, 1e-3);
    free(nodes.items);
}

static void figures_that_are_missing_or_absurd_tell_nothing(void **state) {
    (void)state;
    static const char *const replies[] = {
        "",
        "[1]",
        "{\"nodes_info\":7}",
        NODES("null"),
        NODES(NODE("querynode", 1000, -1)),
        NODES(NODE("querynode", 1e999, 1)),
        NODES(NODE("querynode", 1000, 1) "," NODE("querynode", 0, 0)),
    };
    for (size_t i = 0; i < HT_COUNT(replies); i++) {
        ht_milvus_nodes nodes = ht_milvus_parse_nodes(replies[i]);
        assert_int_equal(nodes.count, 0);
        free(nodes.items);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(room_adds_up_over_query_nodes_but_a_segment_needs_one),
        cmocka_unit_test(figures_that_are_missing_or_absurd_tell_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
