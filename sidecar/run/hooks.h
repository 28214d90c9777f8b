/* How a job's caller steers it, and hears of its progress. */
#ifndef HT_RUN_HOOKS_H
#define HT_RUN_HOOKS_H

#include "common/clock.h"
#include "common/json.h"
#include "search/search.h"

/* What a caller that keeps a request up to date knows of it. */
typedef struct {
    uint64_t data_state; /* a hash of all that can be seen of the data; 0 if nothing could */
    int ef;              /* that it has published; 0 for none */
    int published_ef;    /* the same, but also if that was for an earlier request */
    bool data_changed, index_changed; /* since that was measured */
} ht_job_watch;

/* Each callback may be NULL, and borrows its arguments. */
typedef struct {
    void *context;
    const ht_stop *stop;
    const char *request;       /* the name under which the operator publishes the job; else NULL */
    const cJSON *last_result;  /* of the same request's last tuning job, if the caller has it */
    const ht_job_watch *watch; /* may be NULL; needs `request` */
    /* `done` is a guess at the share of the job that is over. */
    void (*step)(void *context, const char *doing, double done);
    /* In a tuning job, as soon as the index in service has been measured: an audit's result. */
    void (*audited)(void *context, const cJSON *result);
    void (*trial)(void *context, const ht_trial *trial, const ht_trial *best);
} ht_job_hooks;

#endif
