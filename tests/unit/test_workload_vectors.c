/* Codecs and synthetic queries. */
#include <float.h>
#include <math.h>

#include "support/check.h"
#include "workload/synthetic.h"

#define FLOATS(...) ((const float[]){__VA_ARGS__})

static void every_stored_value_survives_a_round_trip(void **state) {
    (void)state;
    for (ht_vector_type type = HT_FLOAT16; type <= HT_BINARY; type++) {
        size_t dim = 16 / ht_vector_bytes(type, 8);
        for (unsigned bits = 0; bits <= UINT16_MAX; bits++) {
            uint16_t stored = (uint16_t)bits, again = 0;
            float values[16];
            ht_vectors_decode(type, &stored, 1, dim, values);
            ht_vectors_encode(type, values, 1, dim, &again);
            assert_int_equal(again, stored);
        }
    }
}

static void encoding_rounds_to_even_and_saturates(void **state) {
    (void)state;
    static const struct {
        ht_vector_type type;
        float value, nearest;
        unsigned stored;
    } cases[] = {
        {HT_FLOAT16, -2, -2, 0xC000},
        {HT_FLOAT16, 2049, 2048, 0x6800},
        {HT_FLOAT16, 2051, 2052, 0x6802},
        {HT_FLOAT16, 1e9F, 65504, 0x7BFF},
        {HT_FLOAT16, 0x1.8p-25F, 0x1p-24F, 1},
        {HT_FLOAT16, 0x1p-25F, 0, 0},
        {HT_FLOAT16, 0x1.FFFp-15F, 0x1p-14F, 0x0400},
        {HT_BFLOAT16, 257, 256, 0x4380},
        {HT_BFLOAT16, 259, 260, 0x4382},
        {HT_BFLOAT16, -FLT_MAX, -0x1.FEp127F, 0xFF7F},
        {HT_INT8, -2.6F, -3, 0xFD},
        {HT_INT8, 300, 127, 0x7F},
        {HT_INT8, -300, -128, 0x80},
        {HT_BINARY, 2, 1, 0x80},
        {HT_BINARY, -1, 0, 0},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        uint16_t stored = 0;
        float value;
        ht_vectors_encode(cases[i].type, &cases[i].value, 1, 1, &stored);
        assert_int_equal(stored, cases[i].stored);
        ht_vectors_decode(cases[i].type, &stored, 1, 1, &value);
        check_near(ht_vector_type_name(cases[i].type), cases[i].nearest, value, 0);
    }
}

static void each_binary_row_starts_a_byte(void **state) {
    (void)state;
    uint8_t stored[2];
    ht_vectors_encode(HT_BINARY, FLOATS(1, 0, 1, 0, 1, 1), 2, 3, stored);
    assert_memory_equal(stored, "\xA0\x60", 2);
}

static void displaced_rows_fit_their_type_and_metric(void **state) {
    (void)state;
    static const struct {
        ht_vector_type type;
        ht_metric metric;
        float x[3], a[3], b[3], want[3];
    } cases[] = {
        {HT_FLOAT32, HT_L2, {1, 2, 3}, {5, 5, 5}, {1, 0, 2}, {5, 7, 6}},
        {HT_FLOAT32, HT_COSINE, {3, 0, 0}, {0, 9, 0}, {7, 0, 0}, {0, 3, 0}},
        {HT_FLOAT32, HT_IP, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0.57735F, 0.57735F, -0.57735F}},
        {HT_FLOAT32, HT_COSINE, {0, 0, 0}, {1, 2, 3}, {1, 1, 1}, {0, 1, 2}},
        {HT_FLOAT32, HT_COSINE, {2, 0, 0}, {0, 0, 0}, {4, 0, 0}, {2, 0, 0}},
        {HT_FLOAT32, HT_L2, {FLT_MAX, 0, 0}, {FLT_MAX, 0, 0}, {0, 0, 0}, {FLT_MAX, 0, 0}},
        {HT_FLOAT16, HT_L2, {2048, 0, 0}, {1, 0, 0}, {0, 0, 0}, {2048, 0, 0}},
        {HT_INT8, HT_L2, {100, -100, 1}, {100, 0, 1}, {0, 90, 0}, {127, -128, 2}},
        {HT_BINARY, HT_HAMMING, {1, 0, 0}, {1, 0, 1}, {0, 1, 0}, {1, 0, 1}},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        float out[3];
        ht_synthetic_query(cases[i].x, cases[i].a, cases[i].b, 1, 3, cases[i].type, cases[i].metric,
                           out);
        for (size_t j = 0; j < 3; j++)
            check_near(ht_metric_name(cases[i].metric), cases[i].want[j], out[j], 1e-5);
    }
}

static void ranks_come_from_the_two_halves(void **state) {
    (void)state;
    static const size_t cases[][3] = {{2, 1, 2}, {7, 3, 7}, {100, 50, 100}, {500, 50, 100}};
    ht_random random = ht_random_make(1, "ranks");
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        size_t largest_a = 0, largest_b = 0, a, b;
        for (int draw = 0; draw < 2000; draw++) {
            ht_synthetic_pick(&random, cases[i][0], &a, &b);
            assert_true(b >= cases[i][1]);
            largest_a = HT_MAX(largest_a, a);
            largest_b = HT_MAX(largest_b, b);
        }
        assert_int_equal(largest_a + 1, cases[i][1]);
        assert_int_equal(largest_b + 1, cases[i][2]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_stored_value_survives_a_round_trip),
        cmocka_unit_test(encoding_rounds_to_even_and_saturates),
        cmocka_unit_test(each_binary_row_starts_a_byte),
        cmocka_unit_test(displaced_rows_fit_their_type_and_metric),
        cmocka_unit_test(ranks_come_from_the_two_halves),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
