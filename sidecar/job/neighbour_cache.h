/* The exact neighbours of a watched request, and its queries if they were made from the rows, kept
 * in a file between audits. A cache that cannot be read or written only costs a pass over the rows.
 */
#ifndef HT_JOB_NEIGHBOUR_CACHE_H
#define HT_JOB_NEIGHBOUR_CACHE_H

#include "job/audit.h"

/* What the index in service found when the neighbours were saved. */
typedef struct {
    int ef;
    double recall;
} ht_cache_check;

/* Fills the audit's exam, and its queries unless they are real, if the file holds them for the
 * watch's state of the data. Otherwise leaves the audit as it was. */
bool ht_neighbour_cache_load(const ht_run *run, ht_audit *audit, ht_cache_check *check);
void ht_neighbour_cache_save(const ht_run *run, const ht_audit *audit, ht_cache_check check);

#endif
