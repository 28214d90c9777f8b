/* What the text of --history stands for. */
#ifndef HT_HISTORY_LOCATION_H
#define HT_HISTORY_LOCATION_H

#include "history/sql.h"

/* `location` is a path, a postgresql:// URL, or NULL for the file in the user's state folder.
 * Without `create`, a default file that does not exist yet leaves *out NULL. */
ht_code ht_location_connect(const char *location, bool create, ht_sql **out, ht_error *err);
bool ht_location_is_postgres(const char *location);

/* The path of `name` in our state folder, which the caller frees; NULL after a failure.
 * `create` makes the folders above it. */
ht_code ht_location_in_state_folder(const char *name, bool create, char **path, ht_error *err);

#endif
