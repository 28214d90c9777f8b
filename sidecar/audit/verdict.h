/* What the user should do. A rebuild takes a collection out of service, so it is advised only when
 * no ef will do, or when the gain is both worth having and clear of the noise. */
#ifndef HT_AUDIT_VERDICT_H
#define HT_AUDIT_VERDICT_H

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
ht_gain ht_gain_in_speed(const ht_interleaved *pair, double overhead_ratio, double overhead_se);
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

/* The index in service, as an audit found it. */
typedef struct {
    const ht_assessment *found;
    ht_graph_params graph; /* {0} if it has none */
    double index_bytes;    /* NAN if unknown */
    int least_ef;          /* that may be advised on it */
    bool disturbed;        /* as in ht_candidate */
    bool other_kind;       /* than that of the search's answer */
    double size_saving;    /* of that answer, as a share; read only where size is minimised */
} ht_today;

typedef enum {
    HT_ANSWER_NONE,  /* nothing was built, and no index is in service */
    HT_ANSWER_TRIAL, /* the search's winner, or its nearest miss */
    HT_ANSWER_TODAY, /* the index in service */
} ht_answer_kind;

/* All that a tuning job advises. */
typedef struct {
    ht_action action; /* HT_ACTION_NONE if the target cannot be met */
    ht_answer_kind answer;
    ht_point point;        /* of a trial that is the answer, as production would serve it */
    bool no_rebuild_helps; /* a trial met the target, but today's parameters are not the fault */
} ht_verdict;

/* `today` is NULL if no index is in service. `gain` is HT_NO_GAIN unless the search is feasible. */
ht_verdict ht_verdict_of_tuning(const ht_target *target, double min_gain, const ht_today *today,
                                const ht_search_result *search, const ht_overhead *overhead,
                                ht_gain gain);

/* Whether the measured means meet the target, without any margin. */
bool ht_point_meets(const ht_target *target, const ht_point *point);

const char *ht_action_name(ht_action action);

/* The ef that applications are told to send. It rises at once, and otherwise moves only for a gain
 * that is clear of the noise, so that it does not flap between audits. */

typedef struct {
    ht_point point; /* its ef is 0 if there is none to send */
    bool meets;     /* the target */
} ht_ef_to_send;

typedef enum { HT_NOTHING_CHANGED, HT_DATA_CHANGED, HT_INDEX_CHANGED } ht_change;

/* `found->incumbent` is the ef that was told last, before `change`. */
ht_ef_to_send ht_ef_hysteresis(const ht_target *target, const ht_assessment *found,
                               ht_change change, double min_gain);

#endif
