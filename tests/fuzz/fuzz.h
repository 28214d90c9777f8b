/* What the fuzz targets share. */
#ifndef HT_TEST_FUZZ_H
#define HT_TEST_FUZZ_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/text.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static inline void fuzz_require(bool holds) {
    if (!holds)
        abort();
}

/* The input with a NUL after it. The caller frees it. */
static inline char *fuzz_text(const uint8_t *data, size_t size) {
    return memcpy(ht_alloc(size + 1, 1), data, size);
}

/* Writes into the working folder, which scripts/fuzz makes for the run. */
static inline void fuzz_save(const char *name, const uint8_t *data, size_t size) {
    remove(name);
    FILE *file = ht_allocated(fopen(name, "wb"));
    fuzz_require(fwrite(data, 1, size, file) == size && fclose(file) == 0);
}

#endif
