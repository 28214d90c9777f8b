/* One connection to SQLite or PostgreSQL. Statements are in the SQL that both understand, with
 * parameters $1, $2... Every value travels as text, and NULL is read as "". */
#ifndef HT_HISTORY_SQL_H
#define HT_HISTORY_SQL_H

#include <stdint.h>

#include "common/text.h"

/* How long a statement may take, waiting for other writers included. */
#define HT_SQL_DEADLINE_S 10

/* Ends in NULL. */
#define HT_SQL_VALUES(...) ((const char *const[]){__VA_ARGS__, NULL})

/* The first member of each implementation's struct. */
typedef struct ht_sql ht_sql;
struct ht_sql {
    const char *begin_alone; /* opens a transaction that no other of its kind overlaps */
    const char *list_tables;
    /* Appends the answer to `cells`, row after row. `values` and `cells` may be NULL. */
    ht_code (*run)(ht_sql *self, const char *statement, const char *const *values,
                   ht_strings *cells, ht_error *err);
    /* A mark is seen by other connections until this one ends, however it ends. */
    ht_code (*mark)(ht_sql *self, int32_t number, ht_error *err);
    ht_code (*is_marked)(ht_sql *self, int32_t number, bool *marked, ht_error *err);
    void (*close)(ht_sql *self);
};

/* HT_EINPUT means that the location is wrong, and that trying later will not help. */
ht_code ht_sqlite_open(const char *path, bool create, ht_sql **out, ht_error *err);
ht_code ht_postgres_open(const char *url, ht_sql **out, ht_error *err);

#endif
