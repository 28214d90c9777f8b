/* The status of one request, and how requests and jobs change it. Times are arguments, in seconds
 * since 1970. */
#ifndef HT_OPERATOR_STATUS_RECORD_H
#define HT_OPERATOR_STATUS_RECORD_H

#include "common/clock.h"
#include "operator/request/request.h"
#include "operator/status/phase.h"
#include "operator/status/policy.h"
#include "source/signals.h"

typedef enum {
    HT_IS_READY,
    HT_IS_PROGRESSING,
    HT_IS_TARGET_MET,
    HT_IS_STALE,
    HT_IS_PROVISIONAL,
    HT_CONDITIONS
} ht_condition_type;
typedef enum { HT_UNKNOWN, HT_TRUE, HT_FALSE } ht_condition_status;

typedef struct {
    ht_condition_status status;
    char reason[40];
    char *message; /* NULL until the condition is first set */
    ht_timestamp since;
} ht_condition;

/* Whether the published values may be out of date, and why. The condition Stale shows it. */
typedef enum {
    HT_STALE_NOT_WATCHED,
    HT_STALE_UP_TO_DATE,
    HT_STALE_OLD_RECOMMENDATION,
    HT_STALE_CHANGED,
    HT_STALE_CANNOT_BE_READ,
    HT_STALE_AUDIT_FAILED,
    HT_STALE_OVERDUE,
    HT_STALE_RETUNING,
    HT_STALE_REQUEST_CHANGED,
    HT_STALENESSES
} ht_staleness;
const char *ht_staleness_name(ht_staleness staleness);

typedef struct {
    int failures;   /* in a row */
    double retry_s; /* 0 for at once */
} ht_backoff;

typedef enum {
    HT_POLL_NONE,       /* this operator has not polled this request yet */
    HT_POLL_SUPERSEDED, /* a job has measured the index since */
    HT_POLL_OK,
    HT_POLL_BUILDING, /* Milvus is building the index */
    HT_POLL_FAILED,
} ht_poll_outcome;

typedef struct {
    /* Stored in P.json, so that the next leader goes on from them. */
    ht_signals signals;
    double audited_s;
    ht_backoff backoff; /* of audits between the tries of a failed tuning job */

    ht_poll_outcome last_poll;
    unsigned moved; /* the signals that the last poll found changed */
    bool polled_this_cycle;
    unsigned jobs_started; /* a poll that began before the last job is discarded */
    bool last_job_was_audit;
    double next_sketch_s;
} ht_drift_state;

typedef struct {
    char *name;
    ht_phase phase;
    ht_staleness staleness;
    ht_condition conditions[HT_CONDITIONS];
    ht_values values;

    /* The request as it stands. */
    ht_origin origin;
    ht_request_hash hash;
    double asked_s;
    ht_backoff backoff;

    /* The last result, as JSON without its trials, and the request that it answers. */
    char *result; /* NULL if there is none, or if the stored record was truncated */
    ht_request_hash answered;
    ht_drift_state drift;

    bool withdrawn; /* its keys are still to be removed */
    bool changed;   /* since it was last published */
    /* Events that are still to be sent. */
    bool new_state, new_ef, new_index, new_staleness, new_provisional;
} ht_record;

/* Sorted by name. Starts as {0}. Adding or removing moves the records. */
typedef struct {
    ht_record *items;
    size_t count, capacity;
} ht_records;

ht_record *ht_records_find(const ht_records *records, const char *name); /* or NULL */
ht_record *ht_records_obtain(ht_records *records, const char *name);     /* adds it if need be */
void ht_records_remove(ht_records *records, size_t position);
void ht_records_free(ht_records *records);
bool ht_records_changed(const ht_records *records); /* since they were last published */

ht_state ht_record_state(const ht_record *record);
/* Ready or Infeasible: no tuning job is owed. */
bool ht_record_is_tuned(const ht_record *record);
/* Whether the index in service has been measured for the request as it stands. */
bool ht_record_is_measured(const ht_record *record);
bool ht_record_is_retuning(const ht_record *record);

void ht_record_set_condition(ht_record *record, ht_condition_type type, ht_condition_status status,
                             const char *reason, const char *message, double now_s);
void ht_record_set_stale(ht_record *record, ht_staleness staleness, const char *message,
                         double now_s);
/* Does nothing during a retune, which only HT_STALE_RETUNING records. */
void ht_record_set_stale_by_error(ht_record *record, ht_staleness staleness, const ht_error *err,
                                  double now_s);

/* Takes what a result says of the index in service. */
void ht_record_take_current(ht_record *record, const ht_summary *result, double now_s);
/* Stores the result, and takes what it says of the index in service. The recommendation stays. */
void ht_record_take_audit(ht_record *record, const cJSON *result, double now_s);
/* Takes the record's own result, into which an audit has been merged. */
void ht_record_revise(ht_record *record, const cJSON *result, double now_s);

/* The rest move the phase. After a failure, the pause before the next try starts at
 * `first_pause_s`, and doubles up to an hour. */

/* Brings the record in line with its request. Changes nothing if that is as before. */
void ht_record_ask(ht_record *record, const ht_request *request, double now_s);
void ht_record_start(ht_record *record, ht_job_kind job, double now_s);
/* A tuning job has audited the index in service, for a request that has no answer yet. */
void ht_record_audited(ht_record *record, const cJSON *audit, double now_s);
/* A tuning job has run to its end. An inconclusive result counts as a failure. */
void ht_record_tuned(ht_record *record, const cJSON *result, double first_pause_s, double now_s);
/* The running job has failed. If it was an audit, the state and the values stay. */
void ht_record_fail(ht_record *record, const ht_error *err, double first_pause_s, double now_s);
/* No job runs, although one is due, for this reason. */
void ht_record_wait(ht_record *record, const char *reason, const char *message, double now_s);
/* No job runs, and none is due before the next retry or audit. */
void ht_record_rest(ht_record *record, double now_s);
void ht_record_retune(ht_record *record, const char *cause, double now_s);
/* For a record that a new leader has read: a job that was running counts as failed. */
void ht_record_inherit(ht_record *record, double first_pause_s, double now_s);

#endif
