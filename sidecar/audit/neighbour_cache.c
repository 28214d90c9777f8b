#include "audit/neighbour_cache.h"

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

#define MOST_BYTES (256 * HT_MIB) /* of all files together */
#define UNUSED_FOR_S (30 * 86400.0)

/* The made queries follow, then each query's count and neighbours, then a hash of all that. */
typedef struct {
    uint64_t key, queries, capped, check_ef;
    double check_recall;
    ht_correction correction;
} cache_header;

typedef struct {
    FILE *file;
    uint64_t hash;
    bool ok;
} hashed_file;

static void put(hashed_file *out, const void *bytes, size_t length) {
    out->ok = out->ok && fwrite(bytes, 1, length, out->file) == length;
    out->hash = ht_hash(bytes, length, out->hash);
}

static bool get(hashed_file *in, void *bytes, size_t length) {
    in->ok = in->ok && fread(bytes, 1, length, in->file) == length;
    if (in->ok)
        in->hash = ht_hash(bytes, length, in->hash);
    return in->ok;
}

static uint64_t key_of(uint64_t key, const ht_queries *queries) {
    const ht_vectors *real = &queries->vectors;
    return queries->origin ? ht_hash(real->values, real->count * real->dim * sizeof(float), key)
                           : key;
}

static bool read_neighbours(hashed_file *in, ht_query_set *query_set) {
    size_t room = ht_truth_room(query_set->truth);
    ht_neighbour *rows = ht_alloc(room, sizeof *rows);
    for (size_t query = 0; in->ok && query < query_set->queries.count; query++) {
        uint64_t count = 0;
        in->ok = get(in, &count, sizeof count) && count <= room;
        if (in->ok && get(in, rows, count * sizeof *rows))
            ht_truth_restore(query_set->truth, query, rows, count);
    }
    free(rows);
    ht_truth_finish(query_set->truth);
    uint64_t expected = in->hash, stored = 0;
    return get(in, &stored, sizeof stored) && stored == expected;
}

static bool read_query_set(hashed_file *in, const ht_run *run, const cache_header *head,
                           ht_vector_space space, ht_queries *queries, ht_query_set *query_set) {
    size_t count = head->queries;
    if (count == 0 || head->correction.count > HT_CORRECTION_POINTS ||
        count > ht_queries_most(run, space.dim) ||
        (queries->origin && count != queries->vectors.count))
        return false;
    float *made = queries->origin ? NULL : ht_alloc(count, space.dim * sizeof *made);
    if (made)
        get(in, made, count * space.dim * sizeof *made);
    ht_query_set_open(query_set, space, made ? made : queries->vectors.values, count,
                      (size_t)run->workload->k);
    bool whole = read_neighbours(in, query_set);
    if (!whole) {
        ht_query_set_close(query_set);
    } else if (made) {
        ht_vectors_append(&queries->vectors, made, count);
        queries->capped = head->capped;
        query_set->synthetic = query_set->search;
        query_set->correction = queries->live_correction = head->correction;
    }
    free(made);
    return whole;
}

bool ht_neighbour_cache_load(const ht_neighbour_cache *cache, const ht_run *run,
                             ht_vector_space space, ht_queries *queries, ht_query_set *query_set,
                             ht_cache_check *check) {
    hashed_file in = {.file = fopen(cache->path, "rb"), .ok = true};
    if (!in.file)
        return false;
    cache_header head;
    bool loaded = get(&in, &head, sizeof head) && head.key == key_of(cache->key, queries) &&
                  head.check_ef <= HT_MAX_EF &&
                  read_query_set(&in, run, &head, space, queries, query_set);
    if (loaded) {
        *check = (ht_cache_check){(int)head.check_ef, head.check_recall};
        futimens(fileno(in.file), NULL); /* the least recently used go first */
    }
    fclose(in.file);
    return loaded;
}

static bool write_file(const char *path, const cache_header *head, bool synthetic,
                       const ht_query_set *query_set) {
    int descriptor = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    hashed_file out = {.file = descriptor < 0 ? NULL : fdopen(descriptor, "wb"), .ok = true};
    if (!out.file) {
        if (descriptor >= 0)
            close(descriptor);
        return false;
    }
    const ht_vectors *queries = &query_set->queries;
    put(&out, head, sizeof *head);
    if (synthetic)
        put(&out, queries->values, queries->count * queries->dim * sizeof(float));
    for (size_t query = 0; query < queries->count; query++) {
        size_t count;
        const ht_neighbour *rows = ht_truth_kept(query_set->truth, query, &count);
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
void ht_neighbour_cache_save(const ht_neighbour_cache *cache, const ht_queries *queries,
                             const ht_query_set *query_set, ht_cache_check check) {
    const char *path = cache->path;
    cache_header head = {key_of(cache->key, queries),
                         query_set->queries.count,
                         queries->capped,
                         (uint64_t)check.ef,
                         check.recall,
                         query_set->correction};
    if (!write_file(path, &head, !queries->origin, query_set)) {
        ht_log(HT_LOG_WARNING, "The exact neighbours are not kept: %s: %s", path, strerror(errno));
        unlink(path);
    }
    make_room_beside(path);
}
