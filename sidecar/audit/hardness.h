/* Ranks queries by Steiner-hardness, which needs no index. Each function gives one value for each
 * query, for the caller to free; or NULL, unless `--hardness steiner` and a floor on hard recall
 * ask for that. */
#ifndef HT_AUDIT_HARDNESS_H
#define HT_AUDIT_HARDNESS_H

#include "source/queries.h"

bool ht_hardness_is_wanted(const ht_run *run);

ht_code ht_hardness_in_corpus(const ht_run *run, const ht_query_set *query_set,
                              const ht_corpus *corpus, const ht_stop *stop, double **hardness,
                              ht_error *err);
/* On a sample of the collection's rows. */
ht_code ht_hardness_in_source(const ht_run *run, const ht_source *source, const ht_queries *queries,
                              const ht_query_set *query_set, double **hardness, ht_error *err);

#endif
