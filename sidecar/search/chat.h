/* CHAT, at its short depth: Choi, Lee and Do, "Exploiting Structural Properties for Efficient
 * Constraint-Aware HNSW Hyperparameter Tuning". A ternary search over M holds one over
 * efConstruction, which holds a bisection over ef. */
#ifndef HT_SEARCH_CHAT_H
#define HT_SEARCH_CHAT_H

#include "search/session.h"

/* Adds trials to the session until it converges, or the session gives an error. */
ht_code ht_chat_search(ht_session *session);

/* What is known of one M. */
typedef struct {
    bool searched;
    double best_score;
    ht_range bracket; /* of the best efConstruction; lo is 0 while there is none */
} ht_chat_line;

/* Builds the index, unless that has been done or it is pruned, and gives its score. */
ht_code ht_chat_score(ht_session *session, int m, int efc, double *out);
ht_code ht_chat_search_efc(ht_session *session, int m, ht_range range, ht_chat_line *line);

/* Bisects for the boundary inside `likely`, and in the rest of `whole` if nothing there passes.
 * If no ef passes, *ef is the end of `whole` that comes nearest. */
ht_code ht_chat_boundary(ht_evaluator *eval, ht_test_index *tested, ht_range likely, ht_range whole,
                         int *ef);

#endif
