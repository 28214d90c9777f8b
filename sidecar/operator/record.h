/* What the operator knows of one published name, and every way in which that changes.
 * No I/O and no clock: times are arguments, in seconds since 1970. */
#ifndef HT_OPERATOR_RECORD_H
#define HT_OPERATOR_RECORD_H

#include "common/clock.h"
#include "common/json.h"
#include "operator/request.h"
#include "source/signals.h"

typedef enum { HT_PENDING, HT_TUNING, HT_READY, HT_INFEASIBLE, HT_FAILED, HT_STATES } ht_state;
const char *ht_state_name(ht_state state);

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

/* The plain keys, and what the metrics show. An absent integer is 0, an absent share NAN. */
typedef struct {
    int ef, recommended_m, recommended_efc, recommended_ef;
    double recall, recall_target, prediction_error;
    bool outdated; /* the data has changed since the recommendation */
} ht_values;

typedef enum {
    HT_UNSEEN, /* by this operator, or for this request */
    HT_JUST_MEASURED,
    HT_SEEN,
    HT_SEEN_BUILDING,
    HT_UNREADABLE,
} ht_sight;

typedef struct {
    /* Published, so that another operator compares with them. */
    ht_signals signals;
    double audited_s;
    /* Of the audits between the tries of a failed tuning job, which has the record's own two. */
    int failures;
    double retry_s;

    /* The latest reading. */
    ht_sight sight;
    unsigned moved;

    bool had_its_turn;
    bool audited_last; /* the last job that was started is an audit */
    unsigned jobs;     /* that were started; a reading from before one is void */
    double next_sketch_s;
} ht_watched;

typedef struct {
    char *name;
    ht_state state;
    ht_condition conditions[HT_CONDITIONS];
    ht_values values;

    /* The request as it stands. */
    ht_origin origin;
    ht_digest hash;
    double asked_s;
    int failures;   /* in a row */
    double retry_s; /* 0 for at once, if it is to be retried at all */

    /* The last result, as JSON without its trials, and the request that it answers. */
    char *result; /* NULL if there is none, or if only a truncated record was left to read */
    ht_digest answered;
    ht_watched watched;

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

void ht_record_set_condition(ht_record *record, ht_condition_type type, ht_condition_status status,
                             const char *reason, const char *message, double now_s);

/* Brings it in line with its request. Changes nothing if that is as before. */
void ht_record_ask(ht_record *record, const ht_request *request, double now_s);
/* Its job is due, but does not run for this reason. */
void ht_record_wait(ht_record *record, const char *reason, const char *message, double now_s);
void ht_record_start(ht_record *record, double now_s);
void ht_record_audited(ht_record *record, const cJSON *audit, double now_s);
/* The pause before the next try starts at `first_pause_s`, and doubles up to an hour. */
void ht_record_fail(ht_record *record, const ht_error *err, double first_pause_s, double now_s);
/* Takes the result of a job that ran to its end. One that misses the target without a finished
 * trial settles nothing: it is a failure, and the last recommendation stays. */
void ht_record_tuned(ht_record *record, const cJSON *result, double first_pause_s, double now_s);
/* For a record that was read back: counts a job that died with its operator, and corrects what an
 * earlier release published. */
void ht_record_inherit(ht_record *record, double first_pause_s, double now_s);

/* The steps that upkeep.h is made of. */

/* Takes what a result says of the index in service. */
void ht_record_take_current(ht_record *record, const cJSON *result, double now_s);
/* The same, and keeps that result in place of its own. The recommendation and the state stay. */
void ht_record_replace(ht_record *record, const cJSON *result, double now_s);
/* Takes its own result, which an audit has brought up to date. The state stays. */
void ht_record_revise(ht_record *record, const cJSON *result, double now_s);
void ht_record_finish(ht_record *record, double now_s); /* nothing runs or waits */
void ht_record_reopen(ht_record *record, double now_s); /* it is due for tuning again */
void ht_record_back_off(ht_record *record, double first_pause_s, double now_s);
void ht_record_await_retry(ht_record *record, double now_s); /* says when the next try is */
/* When to try again after a failure that follows `failures` others. */
double ht_retry_time_s(int failures, double first_pause_s, double now_s);

#endif
