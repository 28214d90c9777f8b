/* What surrounds a rebuild: its outage, the load that restores service, and the way back. */
#ifndef HT_REPORT_REBUILD_H
#define HT_REPORT_REBUILD_H

#include "common/json.h"

/* "about 4 min for the build, and then the load", which the caller frees. */
char *ht_rebuild_outage(const cJSON *result);

/* Each adds lines of Python. The first is a comment; the second follows create_index. */
void ht_rebuild_add_warning(ht_text *code, const cJSON *result);
void ht_rebuild_add_load(ht_text *code, const cJSON *result);
/* Defines undo_rebuild(), and does not call it. */
void ht_rebuild_add_undo(ht_text *code, const cJSON *result);

#endif
