/* Which queries are the hardest fifth. */
#ifndef HT_SEARCH_HARDNESS_H
#define HT_SEARCH_HARDNESS_H

#include "search/gauge.h"

/* Fills gauge->hard[set]: by `steiner` if it is not NULL, else by the effort that each query takes
 * on `subject`. Does nothing where the engine gives hard recall itself. `out` may be NULL. */
ht_code ht_hardness_freeze(ht_gauge *gauge, ht_subject *subject, ht_query_set set, ht_range efs,
                           const double *steiner, ht_hardness *out);

#endif
