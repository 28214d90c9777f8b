/* The loop over kinds of index, round the search over M and efConstruction. One kind gets that
 * search. The others are built once each, with the graph that it found. */
#ifndef HT_JOB_KIND_SEARCH_H
#define HT_JOB_KIND_SEARCH_H

#include "testbed/kinds.h"

/* Between calls, trials->kind is the kind of `best`. */
typedef struct {
    ht_run *run;
    ht_trials *trials;
    ht_kinds *kinds;
    ht_search_plan plan;       /* without a warm start or resumed trials */
    ht_search_result *best;    /* the answer so far */
    ht_candidate_kind *winner; /* its kind; NULL in a replay */
} ht_kind_search;

/* Sets `winner` to the kind that is to be searched: today's if it may be recommended and can fit.
 * If no kind can meet the target, *hopeless is set, and `best` says why. */
ht_code ht_kind_search_begin(ht_kind_search *search, bool *hopeless, ht_error *err);
/* Makes `winner` the kind that is built, and gives the plan for it. */
ht_search_plan ht_kind_search_plan(ht_kind_search *search);

/* Builds indexes in the order of their size, until one meets the target. */
ht_code ht_kind_search_smallest(ht_kind_search *search, ht_error *err);
/* After the search of `winner`: lets every other kind that is allowed challenge its answer. */
ht_code ht_kind_search_challenge(ht_kind_search *search, ht_error *err);
/* Beside an answer with raw vectors: the smallest quantised kind that meets the target, in at most
 * two builds; on a server that has none, the smallest whose ceiling promises to. Or NULL. */
ht_code ht_kind_search_compressed(ht_kind_search *search, const ht_candidate_kind **out,
                                  ht_error *err);

#endif
