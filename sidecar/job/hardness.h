/* Ranks queries by hardness, where that can be done before any index is built. */
#ifndef HT_JOB_HARDNESS_H
#define HT_JOB_HARDNESS_H

#include "job/testbed.h"

/* With `--hardness steiner` and a floor on hard recall: an array for each ht_query_set that has
 * queries, as ht_search_plan takes them. The caller frees both. Otherwise, and on failure, NULLs.
 */
ht_code ht_run_hardness(ht_run *run, const ht_testbed *testbed, double *hardness[2], ht_error *err);
/* Likewise sets audit->hardness, on a sample of the collection's rows. */
ht_code ht_audit_hardness(const ht_run *run, ht_audit *audit, ht_error *err);

#endif
