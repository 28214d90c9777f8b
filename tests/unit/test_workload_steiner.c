#include "support/check.h"
#include "workload/steiner.h"
#include "workload/steiner_effort.h"

static const ht_neighbour in_order[] = {{0, 0}, {1, 1}, {2, 2}, {3, 3}, {4, 4}, {5, 5}};

static void effort_counts_the_detour_and_all_that_it_touches(void **state) {
    (void)state;
    /* 0 leads to 1, but the way back is through 2, or beyond it through 3. */
    uint32_t degrees[] = {1, 2, 3, 1, 0, 0};
    uint32_t targets[6][3] = {{1}, {2, 3}, {0, 4, 5}, {0}};
    ht_digraph graph = {6, 3, degrees, (uint32_t *)targets};
    assert_int_equal(ht_steiner_effort(&graph, in_order, 6, 2), 6);
    assert_int_equal(ht_steiner_effort(&graph, in_order, 2, 2), 0);
    /* Once 3 is as near as the detour has to go, its cheaper way back spares 4 and 5. */
    const ht_neighbour swapped[] = {{0, 0}, {1, 1}, {3, 2}, {2, 3}};
    assert_int_equal(ht_steiner_effort(&graph, swapped, 4, 2), 4);
}

static void the_cheaper_of_two_paths_is_taken(void **state) {
    (void)state;
    /* Both 2 and 3 lead from 0 to 1, and the way back needs 4. Leaving 2 would touch 5 and 6. */
    uint32_t degrees[] = {2, 1, 3, 1, 1, 0, 0};
    uint32_t targets[7][3] = {{2, 3}, {4}, {1, 5, 6}, {1}, {0}};
    ht_digraph graph = {7, 3, degrees, (uint32_t *)targets};
    assert_int_equal(ht_steiner_effort(&graph, in_order, 6, 2), 5);
}

/* Rows along a hairpin: two lines of 100, 3 apart and joined at x = 0. Only they match. */
static void open_hairpin(ht_corpus *corpus) {
    ht_error err;
    check_ok(ht_corpus_open(corpus, (ht_vector_space){HT_FLOAT32, 2, HT_L2}, 1000, 1, &err), &err);
    for (int x = 0; x < 100; x++)
        for (int y = 0; y <= 3; y++)
            check_ok(ht_corpus_offer(corpus, (float[]){(float)x, (float)y}, 4 * x + y,
                                     x == 0 || y == 0 || y == 3, &err),
                     &err);
    ht_corpus_seal(corpus);
}

static ht_code rate(ht_steiner_bounds bounds, const ht_stop *stop, double hardness[3]) {
    /* Beyond the end of the bend; between the lines near it; between them far from it. */
    static const float queries[] = {-50, 1.4F, 12, 1.4F, 80, 1.4F};
    ht_corpus corpus;
    ht_query_set query_set;
    ht_error err;
    open_hairpin(&corpus);
    ht_query_set_open(&query_set, corpus.space, queries, 3, 10);
    ht_code code = ht_steiner_hardness(&query_set, &corpus, bounds, 1, stop, hardness, &err);
    ht_query_set_close(&query_set);
    ht_corpus_close(&corpus);
    return code;
}

static void neighbours_that_are_far_apart_in_the_graph_are_hard(void **state) {
    (void)state;
    double hardness[3];
    /* Two candidates leave the lines without rungs, so every path goes round the bend. */
    assert_int_equal(rate((ht_steiner_bounds){1000, 2, 400}, NULL, hardness), HT_OK);
    check_near("a chain of ten and the rows at its ends", 12, hardness[0], 0);
    check_near("to the bend and back", 2 * 15 + 2, hardness[1], 2);
    check_near("a long way round", 2 * 83 + 2, hardness[2], 2);

    assert_int_equal(rate((ht_steiner_bounds){1000, 2, 60}, NULL, hardness), HT_OK);
    check_near("within the depth", 2 * 15 + 2, hardness[1], 2);
    check_near("beyond the depth", 202 + 1, hardness[2], 0);

    assert_int_equal(rate(ht_steiner_bounds_for(2), NULL, hardness), HT_OK);
    check_near("a ladder of ten and the rows at its ends", 14, hardness[2], 0);
}

static void the_sample_is_bounded_and_the_work_can_be_stopped(void **state) {
    (void)state;
    double hardness[3];
    assert_int_equal(rate((ht_steiner_bounds){6, 64, 400}, NULL, hardness), HT_OK);
    check_near("every row of the sample", 6, hardness[2], 0);
    ht_stop stop = {.requested = true};
    assert_int_equal(rate(ht_steiner_bounds_for(2), &stop, hardness), HT_ECANCELLED);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(effort_counts_the_detour_and_all_that_it_touches),
        cmocka_unit_test(the_cheaper_of_two_paths_is_taken),
        cmocka_unit_test(neighbours_that_are_far_apart_in_the_graph_are_hard),
        cmocka_unit_test(the_sample_is_bounded_and_the_work_can_be_stopped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
