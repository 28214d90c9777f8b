/* Which queries are the hardest fifth. */
#ifndef HT_SEARCH_HARDNESS_H
#define HT_SEARCH_HARDNESS_H

#include "search/evaluator.h"
#include "search/plan.h"

/* Fills tested->grades[set], unless that is done: by `steiner` if it is not NULL, else by the
 * least ef that each query needs on this index. Does nothing where the engine gives hard recall
 * itself. `out` may be NULL.
 *
 * A query that is hard for one build is often easier for another. So every index is graded for
 * itself, in a trial as in an audit. */
ht_code ht_hardness_grade(ht_evaluator *eval, ht_test_index *tested, ht_query_role set,
                          ht_range efs, const double *steiner, ht_hardness *out);

#endif
