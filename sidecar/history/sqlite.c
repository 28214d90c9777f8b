#include <errno.h>
#include <fcntl.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/memory.h"
#include "history/sql.h"

typedef struct {
    ht_sql base;
    sqlite3 *database;
    char *path;
    char *marks_path; /* an empty file, in which a mark is a lock on one byte */
    int marks;        /* -1 until this connection makes a mark */
} sqlite_connection;

static ht_code fail(const sqlite_connection *self, ht_error *err) {
    int status = sqlite3_errcode(self->database), cause = sqlite3_system_errno(self->database);
    bool no_such_file =
        status == SQLITE_CANTOPEN && (cause == ENOENT || cause == ENOTDIR || cause == EISDIR);
    if (no_such_file || status == SQLITE_NOTADB)
        return ht_fail(err, HT_EINPUT, "name a history file, or a new file in a folder that exists",
                       "%s: %s", self->path,
                       no_such_file ? strerror(cause) : "it is not a SQLite database");
    return ht_fail(err, HT_EUNAVAILABLE, "check the file's permissions and its disk", "%s: %s",
                   self->path, sqlite3_errmsg(self->database));
}

static int step_through(sqlite3_stmt *prepared, const char *const *values, ht_strings *cells) {
    int status = SQLITE_OK;
    for (size_t i = 0; status == SQLITE_OK && values && values[i]; i++) {
        char name[24];
        snprintf(name, sizeof name, "$%zu", i + 1);
        status = sqlite3_bind_text(prepared, sqlite3_bind_parameter_index(prepared, name),
                                   values[i], -1, SQLITE_STATIC);
    }
    if (status != SQLITE_OK)
        return status;
    while ((status = sqlite3_step(prepared)) == SQLITE_ROW) {
        for (int column = 0; cells && column < sqlite3_column_count(prepared); column++) {
            const char *cell = (const char *)sqlite3_column_text(prepared, column);
            ht_strings_add(cells, "%s", cell ? cell : "");
        }
    }
    return status;
}

static ht_code run(ht_sql *sql, const char *statement, const char *const *values, ht_strings *cells,
                   ht_error *err) {
    sqlite_connection *self = (sqlite_connection *)sql;
    sqlite3_stmt *prepared = NULL;
    bool done = sqlite3_prepare_v2(self->database, statement, -1, &prepared, NULL) == SQLITE_OK &&
                step_through(prepared, values, cells) == SQLITE_DONE;
    ht_code code = done ? HT_OK : fail(self, err);
    sqlite3_finalize(prepared);
    return code;
}

static ht_code fail_on_marks(const sqlite_connection *self, ht_error *err) {
    return ht_fail(err, HT_EUNAVAILABLE, "check the file's permissions", "%s: %s", self->marks_path,
                   strerror(errno));
}

static ht_code mark(ht_sql *sql, int32_t number, ht_error *err) {
    sqlite_connection *self = (sqlite_connection *)sql;
    struct flock lock = {.l_type = F_RDLCK, .l_whence = SEEK_SET, .l_start = number, .l_len = 1};
    if (self->marks < 0)
        self->marks = open(self->marks_path, O_RDONLY | O_CREAT | O_CLOEXEC, 0644);
    if (self->marks < 0 || fcntl(self->marks, F_OFD_SETLK, &lock) != 0)
        return fail_on_marks(self, err);
    return HT_OK;
}

static ht_code is_marked(ht_sql *sql, int32_t number, bool *marked, ht_error *err) {
    const sqlite_connection *self = (sqlite_connection *)sql;
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = number, .l_len = 1};
    *marked = false;
    int marks = open(self->marks_path, O_RDONLY | O_CLOEXEC);
    if (marks < 0)
        return errno == ENOENT ? HT_OK : fail_on_marks(self, err);
    ht_code code = fcntl(marks, F_OFD_GETLK, &lock) == 0 ? HT_OK : fail_on_marks(self, err);
    close(marks);
    *marked = lock.l_type != F_UNLCK;
    return code;
}

static void disconnect(ht_sql *sql) {
    sqlite_connection *self = (sqlite_connection *)sql;
    sqlite3_close(self->database);
    if (self->marks >= 0)
        close(self->marks);
    free(self->marks_path);
    free(self->path);
    free(self);
}

ht_code ht_sqlite_open(const char *path, bool create, ht_sql **out, ht_error *err) {
    sqlite_connection *self = ht_alloc(1, sizeof *self);
    self->base = (ht_sql){.begin_alone = "BEGIN IMMEDIATE",
                          .list_tables = "SELECT name FROM sqlite_master WHERE type = 'table'",
                          .run = run,
                          .mark = mark,
                          .is_marked = is_marked,
                          .close = disconnect};
    /* SQLite gives a meaning of its own to bare names such as ":memory:". */
    self->path = ht_format("%s%s", *path == '/' ? "" : "./", path);
    self->marks = -1;
    int flags = SQLITE_OPEN_READWRITE | (create ? SQLITE_OPEN_CREATE : 0);
    ht_code code = HT_OK;
    if (sqlite3_open_v2(self->path, &self->database, flags, NULL) != SQLITE_OK) {
        code = fail(self, err);
        /* SQLite's last attempt is to read, so a folder closed to us looks like a missing one. */
        char *folder = ht_format("%.*s/", (int)(strrchr(self->path, '/') - self->path), self->path);
        if (create && access(folder, W_OK) != 0 && (errno == EACCES || errno == EROFS))
            code = ht_fail(err, HT_EUNAVAILABLE, "check the folder's permissions", "%s: %s", folder,
                           strerror(errno));
        free(folder);
    }
    if (code != HT_OK) {
        disconnect(&self->base);
        return code;
    }
    self->marks_path = ht_format("%s-live", sqlite3_db_filename(self->database, "main"));
    sqlite3_busy_timeout(self->database, HT_SQL_DEADLINE_S * 1000);
    *out = &self->base;
    return HT_OK;
}
