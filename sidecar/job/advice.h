/* What the user should do. A rebuild takes a collection out of service, so it is advised only when
 * no ef will do, or when the gain is both worth having and clear of the noise. */
#ifndef HT_JOB_ADVICE_H
#define HT_JOB_ADVICE_H

#include <math.h>

#include "search/assess.h"

typedef enum { HT_ACTION_KEEP, HT_ACTION_SET_EF, HT_ACTION_REBUILD, HT_ACTION_NONE } ht_action;

/* More QPS, or fewer missed neighbours, as a share. All are NAN if it was not measured. */
typedef struct {
    double share;
    double low, high; /* two standard errors to each side */
} ht_gain;

#define HT_NO_GAIN ((ht_gain){NAN, NAN, NAN})

/* In production, from the timing of a candidate beside today's index on the copy. There today's
 * takes `overhead_ratio` times as long, with that standard error of its logarithm. */
ht_gain ht_gain_in_speed(const ht_duel *pair, double overhead_ratio, double overhead_se);
ht_gain ht_gain_in_recall(const ht_point *candidate, const ht_point *today);

/* Whether moving from one ef to another on the same index gains `min_gain`, clear of the noise.
 * It goes by ef and recall alone, so that no timing decides it. */
bool ht_ef_is_clearly_better(const ht_target *target, const ht_point *from, const ht_point *to,
                             double min_gain);

/* Keep or set-ef, for an index on which the target is reachable. */
ht_action ht_advise_on_ef(const ht_target *target, const ht_assessment *today, double min_gain);

/* A new index that meets the target, as it compares with today's. */
typedef struct {
    ht_gain gain;
    bool same_parameters;
    bool today_fits;          /* the limit on size */
    bool today_meets_on_copy; /* the target, when built again */
    bool today_disturbed;     /* by writes, or rows that await the index */
} ht_candidate;

/* HT_ACTION_NONE if the index in service misses the target for a cause that is not its parameters.
 */
ht_action ht_advise(const ht_target *target, const ht_assessment *today,
                    const ht_candidate *candidate, double min_gain);

/* Whether the measured means meet the target, without any margin. */
bool ht_point_meets(const ht_target *target, const ht_point *point);

const char *ht_action_name(ht_action action);

#endif
