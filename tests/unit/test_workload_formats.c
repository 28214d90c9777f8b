/* Text, HDF5 and the binary formats: each file gives the clean vectors, or names its fault. */
#include <hdf5.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/text.h"
#include "support/files.h"

#define BYTES(literal) literal, sizeof(literal) - 1

static const float clean[] = {0.5F, -1.25F, 3, 0.25F, 2.5F, -4};

static void check_reads(const char *name, ht_file_role role, const float want[6]) {
    check_file_reads(name, role, 2, 3, want);
}

/* Unit sizes above 1 write UTF-16 or UTF-32. */
static void save_encoded(const char *name, const char *ascii, size_t unit, bool big, bool mark) {
    ht_text file = {0};
    if (mark && unit == 1)
        ht_text_add(&file, "\xEF\xBB\xBF");
    for (size_t i = mark && unit > 1 ? 0 : 1; i <= strlen(ascii); i++)
        for (size_t byte = 0; byte < unit; byte++) {
            unsigned point = i ? (unsigned char)ascii[i - 1] : 0xFEFFU;
            uint8_t part = (uint8_t)(point >> 8 * (big ? unit - 1 - byte : byte));
            ht_text_add_bytes(&file, &part, 1);
        }
    save(name, file.data, file.length);
    ht_text_free(&file);
}

static void untidy_text_gives_the_clean_vectors(void **state) {
    (void)state;
    static const char *const files[] = {
        "0.5,-1.25,3\n0.25,2.5,-4",
        "\r\n0.5, -1.25, 3,\r\n,,,\r\n\"0.25\",2.5e0,-4,\r\n\r\n",
        "0.5\t-1.25\t3\r0.25\t2.5\t-4\r",
        "  0.5  -1.25 3\n 0.25 2.5 -4\n",
        "the 0.5 -1.25 3\nof 0.25 2.5 -4\n",
        "Export of 2024,,\n\nx,y,z\n0.5,-1.25,3\n0.25,2.5,-4\n",
        "sep=;\nv0;v1;v2\n0,5;-1,25;3\n0,25;2,5;-4\n",
        "0,5;-1,25;3\n0,25;2,5;-4\n",
        "0,1,2\n0.5,-1.25,3\n0.25,2.5,-4\n",
        ",0,1,2\n0,0.5,-1.25,3\n1,0.25,2.5,-4\n",
        "id,x,y,z\n7,0.5,-1.25,3\n9,0.25,2.5,-4\n",
        "doc_id,title,e1,e2,e3,note\n7,\"a, \"\"b\"\"\nc\",0.5,-1.25,3,\n9,d,0.25,2.5,-4,e\n",
        ",text,embedding\n0,a;b,\"[0.5, -1.25, 3]\"\n1,c,\"[0.25, 2.5, -4]\"\n",
        "tags,vector\n\"[1, 2]\",\"[ 0.5  -1.25\n  3.  ]\"\n[],[ 0.25  2.5  -4. ]\n",
        "1,\"{0.5,-1.25,3}\"\n2,\"{0.25,2.5,-4}\"\n",
        "[0.5, -1.25, 3]\n\n[0.25, 2.5, -4]\n",
        "[\r\n [0.5, -1.25, 3],\r\n [0.25, 2.5, -4]\r\n]\r\n",
        "[{\"id\":1,\"v\":[0.5,-1.25,3]},{\"v\":[0.25,2.5,-4],\"t\":\"]\\\"}\"}]",
        "{\"n\":2,\"rows\":[{\"v\":[0.5,-1.25,3]},{\"v\":[0.25,2.5,-4]}],\"more\":{\"a\":1}}",
        "{\"tags\":[1,2],\"vector\":[0.5,-1.25,3]}\n{\"vector\":\"[0.25,2.5,-4]\"}\n",
    };
    static const char *const names[] = {"a", "a.csv", "a.jsonl", "a.fvecs"};
    for (size_t i = 0; i < HT_COUNT(files); i++)
        for (size_t form = 0; form < 10; form++) {
            const char *name = names[form % HT_COUNT(names)];
            save_encoded(name, files[i], form < 4 ? 1 : form < 8 ? 2 : 4, form & 1, form & 10);
            check_reads(name, HT_FILE_DATA, clean);
        }
}

static void faults_and_doubts_are_named(void **state) {
    (void)state;
    static const struct {
        const char *content, *cause;
    } files[] = {
        {"0.5,1.5\n\n0.5,nan\n", "line 3: column 2 has 'nan'"},
        {"0.5,abc,1\n0.5,1.5,1\n", "line 1: column 2 has 'abc'"},
        {"abc,0.5,1.5\n0.5,1.5,2.5\n", "label or part"},
        {"0.5,1.5,2\n0.5,,2\n", "line 2: column 2 is empty"},
        {"0.5,1.5\n0.5,1.5,2.5\n", "line 2: it has 3 columns"},
        {"0.5,1.5\n0.5,1e39\n", "'1e39'"},
        {"7,0.5,1.5\n3,0.5,2.5\n", "column 1 has whole numbers"},
        {"1,5,5\n2,9,3\n3,0,4\n4,7,1\n", "column 1 has whole numbers"},
        {"0,1,2\n5,3,8\n", "header or a vector"},
        {"score,v0,v1\n0.1,0.5,1.5\n", "column 'score'"},
        {"v0,v10,v2\n0.1,0.5,1.5\n", "'v2' comes after 'v10'"},
        {"id,v0,v1\n1,0.5,1.5\nTotal,0.5,1.5\n", "line 3: it is a row of totals"},
        {"0,5;1.5\n", "decimal mark"},
        {"1,234;5,678\n", "thousands"},
        {"a,b\n\"[1,2]\",\"[3,4]\"\n", "2 lists"},
        {"v\n[0.1 0.2 ... 0.9]\n", "line 2: numpy has shortened"},
        {"v\n\"[1,2]\"\n\"[1,2,3]\"\n", "line 3: it has 3 dimensions"},
        {"0.5,1.5\n\"0.5,1.5\n", "line 2: a quote is never closed"},
        {"v0,v1\n", "no vectors"},
        {"[[1,2],\n[1,NaN]]", "row 1 (line 2): it is not valid JSON at 'NaN"},
        {"[[1,2],[1,null]]", "column 1 is null"},
        {"[[1,2],[1]]", "row 1 (line 1): it has 1 dimensions"},
        {"[[1,2],[1,2]", "truncated"},
        {"[[1,2]]\n[[1,2]]", "the end of the file"},
        {"{\"a\":[1,2],\"b\":[3,4]}", "both 'a' and 'b'"},
        {"{\"tags\":[1,2],\"vector\":null}", "'vector' is missing or null"},
        {"[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[1", "nested deeper"},
        {"PAR1\x15\x04", "Parquet"},
        {"\x1F\x8B\x08\x08", "gzip"},
        {"PK\x03\x04", "Excel"},
    };
    for (size_t i = 0; i < HT_COUNT(files); i++) {
        save("a", files[i].content, strlen(files[i].content));
        check_file_refused("a", files[i].cause);
    }
}

static void binary_layouts_are_told_apart(void **state) {
    (void)state;
    static const float unsigned_rows[] = {1, 2, 255, 4, 5, 128},
                       signed_rows[] = {1, 2, -1, 4, 5, -128};
    static const char bytes[] = "\2\0\0\0\3\0\0\0\1\2\xFF\4\5\x80";
    save("a.fvecs", BYTES("\3\0\0\0\1\2\xFF\3\0\0\0\4\5\x80"));
    check_reads("a.fvecs", HT_FILE_DATA, unsigned_rows);
    save("a.u8bin", BYTES(bytes));
    check_reads("a.u8bin", HT_FILE_DATA, unsigned_rows);
    save("a.i8bin", BYTES(bytes));
    check_reads("a.i8bin", HT_FILE_DATA, signed_rows);
    save("a.bin", BYTES(bytes));
    check_file_refused("a.bin", "signed");
    save("a.ivecs", BYTES("\2\0\0\0\7\0\0\0\5\0\0\0"));
    check_file_refused("a.ivecs", "ids");
    uint32_t floats[8] = {2, 3};
    memcpy(floats + 2, clean, sizeof clean);
    save("a", floats, sizeof floats);
    check_reads("a", HT_FILE_DATA, clean);
    save("a.fbin", floats, sizeof floats - 1);
    check_file_refused("a.fbin", "1 of its 2 rows");
}

static void add_table(hid_t file, const char *name, hid_t type, hsize_t rows, hsize_t columns,
                      const void *values) {
    hid_t space = H5Screate_simple(2, (hsize_t[]){rows, columns}, NULL);
    hid_t dataset = H5Dcreate2(file, name, type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
    assert_true(H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0);
    H5Dclose(dataset);
    H5Sclose(space);
}

/* The first query is nearest to row 0 by L2, and to row 1 by inner product and cosine. */
static void save_hdf5(const char *distance, int nearest) {
    hid_t file = H5Fcreate("a.h5", H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT);
    add_table(file, "train", H5T_NATIVE_FLOAT, 2, 3, clean);
    add_table(file, "test", H5T_NATIVE_DOUBLE, 2, 3, (double[]){6, 1, 0, 1, 2, 3});
    add_table(file, "neighbors", H5T_NATIVE_INT, 1, 2, (int[]){nearest, 1 - nearest});
    if (distance) {
        hid_t type = H5Tcopy(H5T_C_S1), space = H5Screate(H5S_SCALAR);
        H5Tset_size(type, H5T_VARIABLE);
        hid_t attribute = H5Acreate2(file, "distance", type, space, H5P_DEFAULT, H5P_DEFAULT);
        H5Awrite(attribute, type, &distance);
        H5Aclose(attribute);
        H5Sclose(space);
        H5Tclose(type);
    }
    H5Fclose(file);
}

static void hdf5_gives_the_dataset_of_the_role(void **state) {
    (void)state;
    save_hdf5(NULL, 0);
    check_reads("a.h5", HT_FILE_DATA, clean);
    save_hdf5(NULL, 0);
    check_reads("a.h5", HT_FILE_QUERIES, (float[]){6, 1, 0, 1, 2, 3});
    save_hdf5(NULL, 0);
    hid_t file = H5Fcreate("link.h5", H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT);
    H5Lcreate_external("a.h5", "train", file, "train", H5P_DEFAULT, H5P_DEFAULT);
    H5Fclose(file);
    check_file_refused("link.h5", "is a link");
    assert_int_equal(truncate("a.h5", 1000), 0);
    check_file_refused("a.h5", "truncated");
}

static void hdf5_for_another_metric_is_refused(void **state) {
    (void)state;
    ht_error err;
    save_hdf5("euclidean", 0);
    check_ok(ht_vector_file_check_metric("a.h5", HT_L2, &err), &err);
    assert_int_equal(ht_vector_file_check_metric("a.h5", HT_COSINE, &err), HT_EINPUT);
    check_contains(err.message, "attribute means L2, not COSINE");
    save_hdf5(NULL, 1);
    check_ok(ht_vector_file_check_metric("a.h5", HT_IP, &err), &err);
    assert_int_equal(ht_vector_file_check_metric("a.h5", HT_L2, &err), HT_EINPUT);
    check_contains(err.message, "'neighbors' fit IP, not L2");
    unlink("a.h5");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(untidy_text_gives_the_clean_vectors),
        cmocka_unit_test(faults_and_doubts_are_named),
        cmocka_unit_test(binary_layouts_are_told_apart),
        cmocka_unit_test(hdf5_gives_the_dataset_of_the_role),
        cmocka_unit_test(hdf5_for_another_metric_is_refused),
    };
    return cmocka_run_group_tests(tests, enter_new_folder, remove_folder);
}
