#include "history/location.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static ht_code make_folders_above(char *path, ht_error *err) {
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (access(path, F_OK) != 0 && mkdir(path, 0700) != 0 && errno != EEXIST)
            return ht_fail(err, HT_EUNAVAILABLE, "name a file with --history", "cannot make %s: %s",
                           path, strerror(errno));
        *slash = '/';
    }
    return HT_OK;
}

ht_code ht_location_in_state_folder(const char *name, bool create, char **path, ht_error *err) {
    const char *state = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    *path = state && *state == '/' ? ht_format("%s/hnswtune/%s", state, name)
            : home && *home        ? ht_format("%s/.local/state/hnswtune/%s", home, name)
                                   : NULL;
    if (!*path)
        return ht_fail(err, HT_EINPUT, "name a file with --history",
                       "neither XDG_STATE_HOME nor HOME is set");
    ht_code code = create ? make_folders_above(*path, err) : HT_OK;
    if (code != HT_OK) {
        free(*path);
        *path = NULL;
    }
    return code;
}

static ht_code connect_to_default(bool create, ht_sql **out, ht_error *err) {
    char *path;
    ht_code code = ht_location_in_state_folder("history.db", create, &path, err);
    if (code == HT_OK && (create || access(path, F_OK) == 0 || errno != ENOENT))
        code = ht_sqlite_open(path, create, out, err);
    free(path);
    return code;
}

bool ht_location_is_postgres(const char *location) {
    return location && (ht_text_starts_with(location, "postgresql://") ||
                        ht_text_starts_with(location, "postgres://"));
}

ht_code ht_location_connect(const char *location, bool create, ht_sql **out, ht_error *err) {
    *out = NULL;
    if (!location)
        return connect_to_default(create, out, err);
    if (ht_location_is_postgres(location))
        return ht_postgres_open(location, out, err);
    /* A mistyped address must not become a file's name, or be repeated: it may hold a password. */
    const char *colon = strchr(location, ':');
    if (strstr(location, "://") || strstr(location, "password=") || (colon && strchr(colon, '@')))
        return ht_fail(err, HT_EINPUT, "give a file, postgresql://USER@HOST/DATABASE, or none",
                       "it is neither a file's path nor a postgresql:// URL");
    return ht_sqlite_open(location, create, out, err);
}
