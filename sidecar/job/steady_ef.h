/* The ef that applications are told to send. It rises at once, and otherwise moves only for a gain
 * that is clear of the noise, so that it does not flap between audits. */
#ifndef HT_JOB_STEADY_EF_H
#define HT_JOB_STEADY_EF_H

#include "search/assess.h"

typedef struct {
    ht_point point; /* its ef is 0 if there is none to send */
    bool meets;     /* the target */
} ht_ef_to_send;

typedef enum { HT_NOTHING_CHANGED, HT_DATA_CHANGED, HT_INDEX_CHANGED } ht_change;

/* `found->held` is the ef that was told last, before `change`. */
ht_ef_to_send ht_steady_ef(const ht_target *target, const ht_assessment *found, ht_change change,
                           double min_gain);

#endif
