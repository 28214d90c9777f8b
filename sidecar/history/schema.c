#include "history/schema.h"

#include <stdio.h>

#include "common/memory.h"
#include "common/units.h"

/* A released step never changes: a new version appends its own. */
static const struct {
    int version;
    const char *statement;
} steps[] = {
    {1, "CREATE TABLE hnswtune_schema (version INTEGER NOT NULL)"},
    {1, "INSERT INTO hnswtune_schema VALUES (0)"},
    {1, "CREATE TABLE hnswtune_runs (id TEXT PRIMARY KEY, command TEXT NOT NULL, "
        "request TEXT NOT NULL, database_name TEXT NOT NULL, source TEXT NOT NULL, "
        "subject TEXT NOT NULL, question TEXT NOT NULL, data_state TEXT NOT NULL, "
        "state TEXT NOT NULL, error TEXT NOT NULL, started_ms BIGINT NOT NULL, "
        "updated_ms BIGINT NOT NULL, result TEXT NOT NULL)"},
    {1, "CREATE INDEX hnswtune_runs_by_time ON hnswtune_runs (started_ms)"},
    {1, "CREATE INDEX hnswtune_runs_by_subject ON hnswtune_runs (subject, started_ms)"},
    {1, "CREATE TABLE hnswtune_trials (run TEXT NOT NULL REFERENCES hnswtune_runs (id), "
        "ordinal INTEGER NOT NULL, trial TEXT NOT NULL, PRIMARY KEY (run, ordinal))"},
};

#define LATEST (steps[HT_COUNT(steps) - 1].version)

/* 0 for an empty database. */
static ht_code read_version(ht_sql *sql, int64_t *version, ht_error *err) {
    ht_strings tables = {0}, cells = {0};
    *version = 0;
    ht_code code = sql->run(sql, sql->list_tables, NULL, &tables, err);
    if (code == HT_OK && ht_strings_contain(&tables, "hnswtune_schema"))
        code = sql->run(sql, "SELECT version FROM hnswtune_schema", NULL, &cells, err);
    if (code == HT_OK && tables.count > 0 &&
        (cells.count != 1 || ht_parse_integer(cells.items[0], 1, INT32_MAX, version, err) != HT_OK))
        code = ht_fail(err, HT_EINPUT, "give hnswtune a file, database or schema of its own",
                       "the database holds another program's tables");
    if (code == HT_OK && *version > LATEST)
        code = ht_fail(err, HT_EINPUT, "upgrade hnswtune, or name another database",
                       "a newer hnswtune wrote the database: it has version %d, and this one "
                       "knows up to %d",
                       (int)*version, LATEST);
    ht_strings_free(&tables);
    ht_strings_free(&cells);
    return code;
}

ht_code ht_schema_prepare(ht_sql *sql, ht_error *err) {
    int64_t version;
    HT_TRY(read_version(sql, &version, err));
    if (version == LATEST)
        return HT_OK;
    HT_TRY(sql->run(sql, sql->begin_alone, NULL, NULL, err));
    HT_TRY(read_version(sql, &version, err)); /* another process may have come first */
    for (size_t i = 0; i < HT_COUNT(steps); i++)
        if (steps[i].version > version)
            HT_TRY(sql->run(sql, steps[i].statement, NULL, NULL, err));
    char latest[16];
    snprintf(latest, sizeof latest, "%d", LATEST);
    HT_TRY(
        sql->run(sql, "UPDATE hnswtune_schema SET version = $1", HT_SQL_VALUES(latest), NULL, err));
    return sql->run(sql, "COMMIT", NULL, NULL, err);
}
