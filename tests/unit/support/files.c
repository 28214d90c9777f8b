#include "files.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/text.h"

int enter_new_folder(void **state) {
    *state = ht_strdup("/tmp/hnswtune-test-XXXXXX");
    return mkdtemp(*state) ? chdir(*state) : -1;
}

int remove_folder(void **state) {
    int status = rmdir(*state);
    free(*state);
    return status;
}

void save(const char *name, const void *content, size_t bytes) {
    FILE *file = ht_allocated(fopen(name, "wb"));
    if (bytes)
        assert_int_equal(fwrite(content, 1, bytes, file), bytes);
    fclose(file);
}

void check_file_reads(const char *name, ht_file_role role, size_t count, size_t dim,
                      const float *want) {
    ht_vectors got = {0};
    ht_error err;
    check_ok(ht_vector_file_sample(name, role, SIZE_MAX, 0, &got, &err), &err);
    unlink(name);
    assert_int_equal(got.count, count);
    assert_int_equal(got.dim, dim);
    assert_memory_equal(got.values, want, count * dim * sizeof *want);
    ht_vectors_free(&got);
}

void check_file_refused(const char *name, const char *cause) {
    ht_vectors got = {0};
    ht_error err = {0};
    ht_code code = ht_vector_file_sample(name, HT_FILE_DATA, SIZE_MAX, 0, &got, &err);
    unlink(name);
    check_contains(err.message, cause);
    check_contains(err.message, name);
    assert_int_equal(code, HT_EINPUT);
    assert_true(*err.hint);
}
