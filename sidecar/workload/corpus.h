/* The rows that trials are built on: all that are offered, or a uniform sample of them.
 * They stay on disk. A row is known to engines and to the truth by its position. */
#ifndef HT_WORKLOAD_CORPUS_H
#define HT_WORKLOAD_CORPUS_H

#include <stdint.h>

#include "common/random.h"
#include "workload/spool.h"
#include "workload/truth.h"

typedef struct {
    ht_vector_type type;
    size_t dim;
    ht_metric metric;
} ht_vector_space;

typedef struct {
    int64_t order;
    uint32_t slot; /* in the spool */
    bool matches;
} ht_corpus_row;

typedef struct {
    ht_vector_space space;
    size_t count, offered;
    size_t matching; /* how many pass the user's filter; set by ht_corpus_seal */
    size_t max_rows, capacity;
    ht_corpus_row *rows;
    ht_spool *spool;
    ht_random random;
} ht_corpus;

ht_code ht_corpus_open(ht_corpus *corpus, ht_vector_space space, size_t max_rows, uint64_t seed,
                       ht_error *err);
/* `stored` is one row in the corpus's type. */
ht_code ht_corpus_offer(ht_corpus *corpus, const void *stored, int64_t order, bool matches,
                        ht_error *err);
/* Sorts the rows by `order`. Keys mostly rise with the time of insertion, so a copy in key order
 * tends to put the same rows together in a segment as its source does. */
void ht_corpus_seal(ht_corpus *corpus);
/* Once sealed: moves the matching rows together, behind `ahead` of the others. */
void ht_corpus_gather_matching(ht_corpus *corpus, size_t ahead);
/* Safe from several threads once sealed. */
ht_code ht_corpus_read(const ht_corpus *corpus, size_t first, size_t count, void *stored,
                       ht_error *err);
void ht_corpus_close(ht_corpus *corpus); /* accepts {0} */

#endif
