#include "job/neighbour_cache.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/log.h"
#include "common/memory.h"
#include "history/location.h"
#include "job/fingerprint.h"

#define MOST_BYTES (256 * HT_MIB) /* of all files together */
#define UNUSED_FOR_S (30 * 86400.0)

/* The made queries follow, then each query's count and neighbours, then a hash of all that. */
typedef struct {
    uint64_t key, queries, capped, check_ef;
    double check_recall;
    ht_correction correction;
} header;

typedef struct {
    FILE *file;
    uint64_t hash;
    bool ok;
} stream;

static void put(stream *out, const void *bytes, size_t length) {
    out->ok = out->ok && fwrite(bytes, 1, length, out->file) == length;
    out->hash = ht_hash(bytes, length, out->hash);
}

static bool get(stream *in, void *bytes, size_t length) {
    in->ok = in->ok && fread(bytes, 1, length, in->file) == length;
    if (in->ok)
        in->hash = ht_hash(bytes, length, in->hash);
    return in->ok;
}

static uint64_t hash_text(const char *text, uint64_t seed) {
    return ht_hash(text, strlen(text), seed);
}

/* NULL without a place for it. One file for each request, which a newer state replaces. */
static char *path_of(const ht_run *run, bool create) {
    if (ht_history_is_off(&run->options->history))
        return NULL;
    uint64_t id = hash_text(run->hooks->request, 0);
    id = hash_text(ht_fingerprint_subject(run->options).text, id);
    char name[32], *path;
    snprintf(name, sizeof name, "neighbours/%016" PRIx64, id);
    ht_error err;
    if (ht_location_in_state_folder(name, create, &path, &err) != HT_OK && create)
        ht_log(HT_LOG_WARNING, "The exact neighbours are not kept: %s", err.message);
    return path;
}

static uint64_t key_of(const ht_run *run, const ht_queries *queries) {
    uint64_t key = hash_text(HNSWTUNE_VERSION, run->hooks->watch->data_state);
    key = hash_text(ht_fingerprint_question(run->options).text, key);
    const ht_vectors *real = &queries->vectors;
    return queries->origin ? ht_hash(real->values, real->count * real->dim * sizeof(float), key)
                           : key;
}

static bool read_neighbours(stream *in, ht_exam *exam) {
    size_t room = ht_truth_room(exam->truth);
    ht_neighbour *rows = ht_alloc(room, sizeof *rows);
    for (size_t query = 0; in->ok && query < exam->queries.count; query++) {
        uint64_t count = 0;
        in->ok = get(in, &count, sizeof count) && count <= room;
        if (in->ok && get(in, rows, count * sizeof *rows))
            ht_truth_restore(exam->truth, query, rows, count);
    }
    free(rows);
    ht_truth_finish(exam->truth);
    uint64_t expected = in->hash, stored = 0;
    return get(in, &stored, sizeof stored) && stored == expected;
}

static bool read_exam(stream *in, const ht_run *run, const header *head, ht_audit *audit) {
    ht_vector_space space = audit->source.space;
    ht_queries *queries = &audit->queries;
    size_t count = head->queries;
    if (count == 0 || head->correction.count > HT_CORRECTION_POINTS ||
        count > ht_queries_most(run, space.dim) ||
        (queries->origin && count != queries->vectors.count))
        return false;
    float *made = queries->origin ? NULL : ht_alloc(count, space.dim * sizeof *made);
    if (made)
        get(in, made, count * space.dim * sizeof *made);
    ht_exam_open(&audit->exam, space, made ? made : queries->vectors.values, count,
                 (size_t)run->options->k);
    bool whole = read_neighbours(in, &audit->exam);
    if (!whole) {
        ht_exam_close(&audit->exam);
    } else if (made) {
        ht_vectors_append(&queries->vectors, made, count);
        queries->capped = head->capped;
        audit->exam.synthetic = audit->exam.search;
        audit->exam.correction = queries->live_correction = head->correction;
    }
    free(made);
    return whole;
}

bool ht_neighbour_cache_load(const ht_run *run, ht_audit *audit, ht_cache_check *check) {
    char *path = path_of(run, false);
    stream in = {.file = path ? fopen(path, "rb") : NULL, .ok = true};
    free(path);
    if (!in.file)
        return false;
    header head;
    bool loaded = get(&in, &head, sizeof head) && head.key == key_of(run, &audit->queries) &&
                  head.check_ef <= HT_MAX_EF && read_exam(&in, run, &head, audit);
    if (loaded) {
        *check = (ht_cache_check){(int)head.check_ef, head.check_recall};
        futimens(fileno(in.file), NULL); /* the least recently used go first */
    }
    fclose(in.file);
    return loaded;
}

static bool write_file(const char *path, const header *head, const ht_audit *audit) {
    int descriptor = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    stream out = {.file = descriptor < 0 ? NULL : fdopen(descriptor, "wb"), .ok = true};
    if (!out.file) {
        if (descriptor >= 0)
            close(descriptor);
        return false;
    }
    const ht_vectors *queries = &audit->exam.queries;
    put(&out, head, sizeof *head);
    if (!audit->queries.origin)
        put(&out, queries->values, queries->count * queries->dim * sizeof(float));
    for (size_t query = 0; query < queries->count; query++) {
        size_t count;
        const ht_neighbour *rows = ht_truth_kept(audit->exam.truth, query, &count);
        put(&out, &(uint64_t){count}, sizeof(uint64_t));
        put(&out, rows, count * sizeof *rows);
    }
    put(&out, &(uint64_t){out.hash}, sizeof(uint64_t));
    return fclose(out.file) == 0 && out.ok;
}

/* True if it removed a file: the least recently used, if that is old or the folder too large. */
static bool evict_one(DIR *folder) {
    char oldest[256] = "";
    double bytes = 0, oldest_s = 0;
    rewinddir(folder);
    for (const struct dirent *entry; (entry = readdir(folder));) {
        struct stat file;
        if (fstatat(dirfd(folder), entry->d_name, &file, AT_SYMLINK_NOFOLLOW) != 0 ||
            !S_ISREG(file.st_mode))
            continue;
        bytes += (double)file.st_size;
        if (!*oldest || (double)file.st_mtime < oldest_s) {
            ht_text_copy(oldest, sizeof oldest, entry->d_name);
            oldest_s = (double)file.st_mtime;
        }
    }
    return *oldest && (bytes > MOST_BYTES || ht_clock_unix_s() - oldest_s > UNUSED_FOR_S) &&
           unlinkat(dirfd(folder), oldest, 0) == 0;
}

static void make_room_beside(const char *path) {
    char *name = ht_format("%.*s", (int)(strrchr(path, '/') - path), path);
    DIR *folder = opendir(name);
    free(name);
    if (!folder)
        return;
    while (evict_one(folder))
        continue;
    closedir(folder);
}

/* Written in place: a file that is cut short fails its hash. */
void ht_neighbour_cache_save(const ht_run *run, const ht_audit *audit, ht_cache_check check) {
    char *path = path_of(run, true);
    if (!path)
        return;
    header head = {key_of(run, &audit->queries),
                   audit->exam.queries.count,
                   audit->queries.capped,
                   (uint64_t)check.ef,
                   check.recall,
                   audit->exam.correction};
    if (!write_file(path, &head, audit)) {
        ht_log(HT_LOG_WARNING, "The exact neighbours are not kept: %s: %s", path, strerror(errno));
        unlink(path);
    }
    make_room_beside(path);
    free(path);
}
