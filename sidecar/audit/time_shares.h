/* Says so when something other than the graph takes most of a search's time in production. */
#ifndef HT_AUDIT_TIME_SHARES_H
#define HT_AUDIT_TIME_SHARES_H

#include "audit/audit.h"

/* Times the index in service with and without each suspect, and adds a notice for the one that is
 * most of the time, if any. `copy_ratio` is production's time over that of the same index on the
 * copy; 0 if unknown. */
ht_code ht_time_shares_explain(ht_run *run, ht_audit *audit, double copy_ratio, ht_error *err);

#endif
