/* Which queries are the hardest fifth. */
#ifndef HT_SEARCH_HARDNESS_H
#define HT_SEARCH_HARDNESS_H

#include "search/evaluator.h"
#include "search/plan.h"

/* Fills tested->grades[set], unless that is done: by `steiner` if it is not NULL, else by the
 * effort that each query takes on `tested`. Does nothing where the engine gives hard recall
 * itself. `out` may be NULL.
 *
 * Effort is partly one build's bad luck, so the queries that it picks do better on any other build.
 * Every index is therefore ranked for itself, in a trial as in an audit. */
ht_code ht_hardness_grade(ht_evaluator *eval, ht_test_index *tested, ht_query_role set,
                          ht_range efs, const double *steiner, ht_hardness *out);

#endif
