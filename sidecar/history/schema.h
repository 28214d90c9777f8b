/* The tables, and the steps that bring an older database up to them. */
#ifndef HT_HISTORY_SCHEMA_H
#define HT_HISTORY_SCHEMA_H

#include "history/sql.h"

/* Makes or upgrades the tables in one transaction. A database of a later release or of another
 * program is HT_EINPUT, and is not written to. After a failure, close the connection. */
ht_code ht_schema_prepare(ht_sql *sql, ht_error *err);

#endif
