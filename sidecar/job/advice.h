/* What the user should do. A rebuild takes a collection out of service, so it is advised only when
 * no ef will do, or when the gain is both worth having and clear of the noise. */
#ifndef HT_JOB_ADVICE_H
#define HT_JOB_ADVICE_H

#include "search/assess.h"

typedef enum { HT_ACTION_KEEP, HT_ACTION_SET_EF, HT_ACTION_REBUILD } ht_action;

typedef struct {
    double share; /* more QPS, or fewer missed neighbours; NAN if not measured */
    bool clear;   /* of the noise */
} ht_gain;

ht_gain ht_gain_in_speed(const ht_duel *duel);
ht_gain ht_gain_in_recall(const ht_point *candidate, const ht_point *today);

/* Keep or set-ef, for an index on which the target is reachable. */
ht_action ht_advise_on_ef(const ht_target *target, const ht_assessment *today, double min_gain);
/* Given a better index that meets the target. `today_fits` is whether the index in service is
 * within the limit on size. */
ht_action ht_advise(const ht_target *target, const ht_assessment *today, bool today_fits,
                    ht_gain gain, double min_gain);

/* Whether the measured means meet the target, without any margin. */
bool ht_point_meets(const ht_target *target, const ht_point *point);

const char *ht_action_name(ht_action action);

#endif
