/* All that the operator reads from the result of an audit or a tuning job (docs/results.md). */
#ifndef HT_OPERATOR_STATUS_SUMMARY_H
#define HT_OPERATOR_STATUS_SUMMARY_H

#include "audit/verdict.h"
#include "index/search_params.h"
#include "index/spec.h"

/* The index in service. Of each point, only ef and recall are read. */
typedef struct {
    ht_index_spec index;
    bool takes_ef;     /* FLAT and IVF_FLAT do not */
    bool ef_given;     /* today's ef comes from the request */
    bool meets_target; /* at today's ef */
    bool reachable;    /* it meets the target at some ef, or as it is if it takes none */
    bool ef_held;      /* ef_to_send misses the target, although another ef may meet it */
    bool estimated;    /* recall was judged without exact neighbours */
    bool neighbours_reused;
    int ef_for_target, ef_to_send; /* 0 if the job names none */
    const char *knob;              /* as in ht_search_params; may be NULL */
    ht_search_params for_target;   /* {0} if the job names none */
    double refine_k;               /* with which `best` and `to_send` were measured */
    bool needs_params; /* the target takes other search parameters than today's, besides ef */
    ht_point today, best, to_send, at_recommended_ef;
} ht_summary_current;

/* The recommended index, or the nearest miss. */
typedef struct {
    ht_index_spec index;
    ht_point point;
    const char *basis;
    const cJSON *index_params, *search_params; /* borrowed; NULL in a result of release 0.1.0 */
    double index_bytes, build_s;
    bool misses_recall, too_large, too_slow_to_build;
} ht_summary_answer;

/* The index in service as the tuning job left it. Losses count from here, not from the last
 * audit, so that a slow decline adds up. */
typedef struct {
    ht_point point;
    bool reachable;
    double rows;
} ht_summary_baseline;

/* An absent figure is NAN. The strings are borrowed from the result. */
typedef struct {
    bool of_tuning_job, feasible, interrupted;
    bool conclusive;  /* false if the budget ran out before any trial, and the target is missed */
    bool provisional; /* no real queries stand behind the figures */
    ht_action action;
    const char *reason; /* why it is infeasible */
    double min_recall, rows, stored_rows, trials, builds;
    ht_summary_current current;
    ht_summary_answer recommended, nearest;

    /* From the members that ht_merge_audit adds. */
    bool outdated;          /* the data has changed since the trials */
    bool recommended_built; /* an audit has found the recommended index in service */
    double prediction_error;
    ht_summary_baseline baseline;
} ht_summary;

ht_summary ht_summarise(const cJSON *result); /* accepts NULL, and any release's result */

#endif
