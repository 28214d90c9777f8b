#include "job/output_path.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "common/memory.h"

static bool is_same_file(const struct stat *file, const char *path) {
    struct stat other;
    return path && stat(path, &other) == 0 && other.st_dev == file->st_dev &&
           other.st_ino == file->st_ino;
}

/* By its content, since the history's path need not have been given. */
static bool is_database(const char *path) {
    static const char magic[] = "SQLite format 3";
    char start[sizeof magic] = "";
    FILE *file = fopen(path, "rb");
    bool read = file && fread(start, sizeof start, 1, file) == 1;
    if (file)
        fclose(file);
    return read && memcmp(start, magic, sizeof magic) == 0;
}

/* NULL if it has none. */
static const char *other_use(const ht_options *options, const char *path) {
    const char *const inputs[] = {options->input.data, options->input.replay,
                                  options->workload.queries, options->history.earlier};
    struct stat file;
    if (stat(path, &file) != 0 || !S_ISREG(file.st_mode))
        return NULL;
    for (size_t i = 0; i < HT_COUNT(inputs); i++)
        if (is_same_file(&file, inputs[i]))
            return "it is an input of this run";
    if (is_same_file(&file, options->history.location) || is_database(path))
        return "it is a history, or another SQLite database";
    return NULL;
}

ht_code ht_output_path_check(const ht_options *options, const char *option, const char *path,
                             ht_error *err) {
    const char *use = other_use(options, path);
    if (!use)
        return HT_OK;
    ht_error_set(err, HT_EINPUT, NULL, "cannot write %s: %s", path, use);
    return ht_hint(err, "give --%s a file of its own", option);
}
