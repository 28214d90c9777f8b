#include "workload/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/memory.h"
#include "common/text.h"

#define HINT "set TMPDIR to a writable folder with room for the rows"

struct ht_spool {
    int descriptor;
    char *folder;
    size_t row_bytes, count;
};

ht_code ht_spool_new(size_t row_bytes, ht_spool **out, ht_error *err) {
    const char *folder = getenv("TMPDIR");
    if (!folder || !*folder)
        folder = "/tmp";
    char *path = ht_format("%s/hnswtune-XXXXXX", folder);
    int descriptor = mkstemp(path);
    if (descriptor < 0) {
        ht_error_set(err, HT_EINTERNAL, HINT, "cannot make a temporary file in %s: %s", folder,
                     strerror(errno));
        free(path);
        return HT_EINTERNAL;
    }
    unlink(path);
    free(path);
    fcntl(descriptor, F_SETFD, FD_CLOEXEC);
    *out = ht_alloc(1, sizeof **out);
    **out =
        (ht_spool){.descriptor = descriptor, .folder = ht_strdup(folder), .row_bytes = row_bytes};
    return HT_OK;
}

ht_code ht_spool_write(ht_spool *spool, size_t first, const void *rows, size_t count,
                       ht_error *err) {
    if (first > spool->count)
        return ht_fail(err, HT_EINTERNAL, NULL, "cannot write row %zu of a spool of %zu", first,
                       spool->count);
    for (size_t done = 0, bytes = count * spool->row_bytes; done < bytes;) {
        ssize_t wrote = pwrite(spool->descriptor, (const char *)rows + done, bytes - done,
                               (off_t)(first * spool->row_bytes + done));
        if (wrote < 0 && errno != EINTR)
            return ht_fail(err, HT_EINTERNAL, HINT, "cannot write a temporary file in %s: %s",
                           spool->folder, strerror(errno));
        done += (size_t)HT_MAX(wrote, 0);
    }
    spool->count = HT_MAX(spool->count, first + count);
    return HT_OK;
}

ht_code ht_spool_read(ht_spool *spool, size_t first, void *rows, size_t count, ht_error *err) {
    if (first > spool->count || count > spool->count - first)
        return ht_fail(err, HT_EINTERNAL, NULL,
                       "cannot read %zu rows from row %zu of a spool of %zu", count, first,
                       spool->count);
    for (size_t done = 0, bytes = count * spool->row_bytes; done < bytes;) {
        ssize_t got = pread(spool->descriptor, (char *)rows + done, bytes - done,
                            (off_t)(first * spool->row_bytes + done));
        if (got == 0 || (got < 0 && errno != EINTR))
            return ht_fail(err, HT_EINTERNAL, HINT, "cannot read a temporary file in %s: %s",
                           spool->folder, got ? strerror(errno) : "it has shrunk");
        done += (size_t)HT_MAX(got, 0);
    }
    return HT_OK;
}

void ht_spool_free(ht_spool *spool) {
    if (!spool)
        return;
    close(spool->descriptor);
    free(spool->folder);
    free(spool);
}
