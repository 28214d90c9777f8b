/* The first byte picks the file's name, and the rest is its content. */
#include "workload/vector_file.h"

#include <math.h>

#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const char *const names[] = {"a",       "a.csv",   "a.json", "a.npy",
                                        "a.fvecs", "a.bvecs", "a.fbin", "a.i8bin"};
    /* HDF5 is parsed by its own library. */
    if (size < 1 || (size > 4 && memcmp(data + 1, "\x89HDF", 4) == 0))
        return 0;
    const char *name = names[data[0] % HT_COUNT(names)];
    fuzz_save(name, data + 1, size - 1);
    ht_vector_file *file;
    ht_error err = {0};
    if (ht_vector_file_open(name, HT_FILE_DATA, &file, &err) != HT_OK) {
        fuzz_require(err.code == HT_EINPUT && *err.message && *err.hint);
        return 0;
    }
    size_t dim = ht_vector_file_dim(file), count, total = 0;
    fuzz_require(dim >= 1 && dim <= HT_MAX_DIM);
    float *rows = ht_alloc(3 * dim, sizeof *rows);
    ht_code code;
    while ((code = ht_vector_file_read(file, rows, 3, &count, &err)) == HT_OK && count) {
        for (size_t i = 0; i < count * dim; i++)
            fuzz_require(isfinite(rows[i]));
        total += count;
    }
    fuzz_require(code == HT_OK ? total > 0 : code == HT_EINPUT);
    free(rows);
    ht_vector_file_close(file);
    return 0;
}
