/* Reading npy and fvecs files, sound and damaged. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/random.h"
#include "common/text.h"
#include "support/files.h"

#define FLOATS(...) ((const float[]){__VA_ARGS__})

static ht_text npy_bytes(int version, const char *type, const char *order, const char *shape,
                         const void *data, size_t bytes) {
    char *header =
        ht_format("{'descr': %s, 'fortran_order': %s, 'shape': %s, }  \n", type, order, shape);
    uint32_t length = (uint32_t)strlen(header);
    ht_text file = {0};
    ht_text_add(&file, "\x93NUMPY%c%c", version, 0);
    ht_text_add_bytes(&file, &length, version == 1 ? 2 : 4);
    ht_text_add(&file, "%s", header);
    ht_text_add_bytes(&file, data, bytes);
    free(header);
    return file;
}

static ht_text raw_bytes(const void *data, size_t bytes) {
    ht_text file = {0};
    ht_text_add_bytes(&file, data, bytes);
    return file;
}

static void add_fvecs_row(ht_text *file, int32_t dim, const float *row) {
    ht_text_add_bytes(file, &dim, sizeof dim);
    ht_text_add_bytes(file, row, (size_t)dim * sizeof *row);
}

/* Frees `content`, as the next three do. */
static void save_text(const char *name, ht_text content) {
    save(name, content.data, content.length);
    ht_text_free(&content);
}

static ht_code load(const char *name, ht_text content, size_t max_rows, unsigned seed,
                    ht_vectors *out, ht_error *err) {
    save_text(name, content);
    ht_code code = ht_vector_file_sample(name, HT_FILE_DATA, max_rows, seed, out, err);
    unlink(name);
    return code;
}

static void check_reads(const char *name, ht_text content, size_t count, size_t dim,
                        const float *want) {
    save_text(name, content);
    check_file_reads(name, HT_FILE_DATA, count, dim, want);
}

static void check_refused(const char *name, ht_text content, const char *cause) {
    save_text(name, content);
    check_file_refused(name, cause);
}

static void npy_holds_any_number_type(void **state) {
    (void)state;
    static const struct {
        const char *type, *data;
        size_t bytes;
        float value;
    } cases[] = {
        {"'<f2'", "\0\xC1", 2, -2.5F},
        {"'>f2'", "\xC1\0", 2, -2.5F},
        {"'<f4'", "\0\0\x20\xC0", 4, -2.5F},
        {"'>f4'", "\xC0\x20\0\0", 4, -2.5F},
        {"'<f8'", "\0\0\0\0\0\0\x04\xC0", 8, -2.5F},
        {"\">f8\"", "\xC0\x04\0\0\0\0\0\0", 8, -2.5F},
        {"'|i1'", "\xFE", 1, -2},
        {"'|u1'", "\xFE", 1, 254},
        {"'|b1'", "\1", 1, 1},
        {"'>i2'", "\xFF\0", 2, -256},
        {"'<u2'", "\0\xFF", 2, 65280},
        {"'<i4'", "\xFD\xFF\xFF\xFF", 4, -3},
        {"'>u4'", "\x80\0\0\0", 4, 0x1p31F},
        {"'<i8'", "\0\0\0\0\0\0\0\x80", 8, -0x1p63F},
        {"'<u8'", "\0\0\0\0\0\0\0\x80", 8, 0x1p63F},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        int version = 1 + (int)(i % 3);
        check_reads(
            "unnamed",
            npy_bytes(version, cases[i].type, "False", "(1, 1)", cases[i].data, cases[i].bytes), 1,
            1, &cases[i].value);
    }
}

static void npy_holds_rows_columns_or_one_vector(void **state) {
    (void)state;
    const float *data = FLOATS(1, 2, 3, 4, 5, 6);
    check_reads("a.npy", npy_bytes(1, "'<f4'", "False", "(2L, 3L)", data, 24), 2, 3, data);
    check_reads("a.npy", npy_bytes(1, "'<f4'", "True", "(2, 3)", data, 24), 2, 3,
                FLOATS(1, 3, 5, 2, 4, 6));
    check_reads("a.fvecs", npy_bytes(1, "'<f4'", "False", "(6,)", data, 24), 1, 6, data);
}

static void large_files_are_read_in_blocks(void **state) {
    (void)state;
    const size_t count = 300000, dim = 2, bytes = count * dim * sizeof(float);
    float *rows = ht_alloc(bytes, 1), *columns = ht_alloc(bytes, 1);
    ht_text fvecs = {0};
    for (size_t i = 0; i < count * dim; i++)
        rows[i] = columns[i % dim * count + i / dim] = (float)i;
    for (size_t row = 0; row < count; row++)
        add_fvecs_row(&fvecs, (int32_t)dim, rows + row * dim);
    check_reads("a.FVECS", fvecs, count, dim, rows);
    check_reads("a.npy", npy_bytes(1, "'<f4'", "False", "(300000, 2)", rows, bytes), count, dim,
                rows);
    check_reads("a.npy", npy_bytes(1, "'<f4'", "True", "(300000, 2)", columns, bytes), count, dim,
                rows);
    rows[count * dim - 1] = NAN;
    check_refused("a.npy", npy_bytes(1, "'<f4'", "False", "(300000, 2)", rows, bytes),
                  "row 299999 has NaN in column 1");
    free(rows);
    free(columns);
}

static void each_fault_of_an_npy_file_is_named(void **state) {
    (void)state;
    static const char *const cases[][4] = {
        {"'|O'", "False", "(2, 2)", "Python objects"},
        {"[('a', '<f4')]", "False", "(4,)", "records"},
        {"'<c8'", "False", "(2,)", "'<c8' is not a float"},
        {"'<f3'", "False", "(2,)", "'<f3' is not a float"},
        {"''", "False", "(2,)", "'' is not a float"},
        {"4", "False", "(2, 2)", "'descr'"},
        {"'<f4'", "Maybe", "(2, 2)", "'fortran_order'"},
        {"'<f4'", "False", "(-2, 2)", "'shape'"},
        {"'<f4'", "False", "(99999999999999999999, 2)", "'shape'"},
        {"'<f4'", "False", "(9000000000000000000, 2)", "truncated"},
        {"'<f4'", "False", "(3, 2)", "data for 2 of its 3 rows"},
        {"'<f4'", "False", "(1, 2)", "8 more bytes"},
        {"'<f4'", "False", "(1, 32769)", "32769 dimensions"},
        {"'<f4'", "False", "(2, 0)", "0 dimensions"},
        {"'<f4'", "False", "(0, 2)", "no vectors"},
        {"'<f4'", "False", "(0,)", "no vectors"},
        {"'<f4'", "False", "(1, 2, 2)", "3 axes"},
        {"'<f4'", "False", "()", "0 axes"},
        {"'<f8'", "False", "(2, 1)", "row 1 has infinity, or a number too large"},
    };
    const double data[] = {1, 1e300};
    for (size_t i = 0; i < HT_COUNT(cases); i++)
        check_refused("a.npy",
                      npy_bytes(1, cases[i][0], cases[i][1], cases[i][2], data, sizeof data),
                      cases[i][3]);
    check_refused("a.npy", npy_bytes(4, "'<f8'", "False", "(2,)", data, sizeof data), "version 4");
    check_refused("a.npy", raw_bytes("\x93NUMPY\2\0\xFF\xFF\xFF\xFF", 12), "4294967295 bytes");
    check_refused("a.npy", raw_bytes("\1 not an array", 14), "does not start as an npy file");
}

static void each_fault_of_an_fvecs_file_is_named(void **state) {
    (void)state;
    static const struct {
        int32_t dim;
        float value;
        size_t cut;
        const char *cause;
    } cases[] = {{1, 0, 0, "row 1 has 1 dimensions, but row 0 has 2"},
                 {2, 0, 1, "truncated in row 1"},
                 {2, 0, 10, "truncated in row 1"},
                 {2, -INFINITY, 0, "row 1 has infinity"}};
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_text file = {0};
        add_fvecs_row(&file, 2, FLOATS(1, 2));
        add_fvecs_row(&file, cases[i].dim, FLOATS(cases[i].value, 2));
        file.length -= cases[i].cut;
        check_refused("a.fvecs", file, cases[i].cause);
    }
    check_refused("a.fvecs", raw_bytes("\xFF\xFF\xFF\x7F", 4), "2147483647 dimensions");
    check_refused("a.fvecs", raw_bytes("\xFF\xFF\xFF\xFF", 4), "-1 dimensions");
}

static void what_is_no_file_of_vectors_is_refused(void **state) {
    (void)state;
    check_refused("a.npy", raw_bytes("", 0), "empty");
    check_refused("a.doc", raw_bytes("words", 5), "known format");
    static const char *const cases[][2] = {
        {".", "directory"}, {"missing.npy", "cannot open"}, {"queue.npy", "pipe"}};
    assert_int_equal(mkfifo("queue.npy", 0600), 0);
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        ht_vector_file *file;
        ht_error err;
        assert_int_equal(ht_vector_file_open(cases[i][0], HT_FILE_QUERIES, &file, &err), HT_EINPUT);
        check_contains(err.message, cases[i][1]);
    }
    unlink("queue.npy");
}

static void a_damaged_npy_file_is_refused_or_keeps_its_size(void **state) {
    (void)state;
    ht_random random = ht_random_make(1, "damage");
    for (size_t round = 0; round < 400; round++) {
        ht_text file = npy_bytes(1, "'<f4'", "False", "(2, 2)", FLOATS(1, 2, 3, 4), 16);
        if (round < file.length) {
            file.length = round;
            check_refused("a.npy", file, round ? "truncated" : "empty");
            continue;
        }
        file.data[ht_random_below(&random, file.length)] = (char)ht_random_next(&random);
        ht_vectors got = {0};
        ht_error err;
        ht_code code = load("a.npy", file, SIZE_MAX, 0, &got, &err);
        assert_true(code == HT_EINPUT || got.count * got.dim == 4);
        ht_vectors_free(&got);
    }
}

static void a_sample_is_uniform(void **state) {
    (void)state;
    int taken[5] = {0};
    for (unsigned seed = 0; seed < 300; seed++) {
        ht_vectors got = {0};
        ht_error err;
        ht_text file = npy_bytes(1, "'|u1'", "False", "(5, 1)", "\0\1\2\3\4", 5);
        check_ok(load("a.npy", file, 2, seed, &got, &err), &err);
        assert_int_equal(got.count, 2);
        for (size_t i = 0; i < got.count; i++)
            taken[(int)got.values[i]]++;
        ht_vectors_free(&got);
    }
    for (size_t i = 0; i < HT_COUNT(taken); i++)
        check_near("times taken", 120, taken[i], 26); /* three standard deviations */
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(npy_holds_any_number_type),
        cmocka_unit_test(npy_holds_rows_columns_or_one_vector),
        cmocka_unit_test(large_files_are_read_in_blocks),
        cmocka_unit_test(each_fault_of_an_npy_file_is_named),
        cmocka_unit_test(each_fault_of_an_fvecs_file_is_named),
        cmocka_unit_test(what_is_no_file_of_vectors_is_refused),
        cmocka_unit_test(a_damaged_npy_file_is_refused_or_keeps_its_size),
        cmocka_unit_test(a_sample_is_uniform),
    };
    return cmocka_run_group_tests(tests, enter_new_folder, remove_folder);
}
