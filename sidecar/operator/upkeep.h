/* Keeping an answered request true: what its signals show, when it is audited again, what comes of
 * that, and its condition Stale. No I/O and no clock, as in record.h. */
#ifndef HT_OPERATOR_UPKEEP_H
#define HT_OPERATOR_UPKEEP_H

#include "operator/record.h"

/* Whether the index in service has been measured for the request as it stands. */
bool ht_upkeep_is_measured(const ht_record *record);
/* Whether P.ef comes of a finished tuning job for the request as it stands. */
bool ht_upkeep_is_answered(const ht_record *record);
/* Whether no tuning job is owed, so that only audits remain. */
bool ht_upkeep_is_settled(const ht_record *record);
/* Whether it is audited: if it is settled, or between the tries of a failed tuning job. */
bool ht_upkeep_is_watched(const ht_record *record);
int ht_upkeep_audit_failures(const ht_record *record); /* in a row */

/* A reading of the signals between jobs, or the failure of one. */
void ht_upkeep_saw(ht_record *record, const ht_signals *signals);
void ht_upkeep_cannot_see(ht_record *record, const ht_error *err, double now_s);

typedef enum { HT_AUDIT_NOT_DUE, HT_AUDIT_ON_SCHEDULE, HT_AUDIT_AFTER_MOVE } ht_audit_due;
ht_audit_due ht_upkeep_audit_due(const ht_record *record, double interval_s, double due_by_s);

/* The signals as they stood when a job began. */
typedef struct {
    ht_signals signals;
    unsigned moved; /* since the record's */
    double unix_s;
} ht_outset;

/* After any job has measured the index in service. */
void ht_upkeep_measured(ht_record *record, const ht_outset *outset);

void ht_upkeep_start_audit(ht_record *record, double now_s);
/* Takes the audit with which a tuning job begins. */
void ht_upkeep_tuning_audited(ht_record *record, const cJSON *audit, const ht_outset *outset,
                              const ht_options *options, double now_s);
/* Takes an audit of a measured request, and may make a settled one due for tuning. */
void ht_upkeep_audited(ht_record *record, const cJSON *audit, unsigned moved,
                       const ht_options *options, double now_s);
/* The state and the values stay. The pause is as in ht_record_fail. */
void ht_upkeep_audit_failed(ht_record *record, const ht_error *err, double first_pause_s,
                            double now_s);
/* For a record that was read back: counts an audit that died with its operator. */
void ht_upkeep_inherit(ht_record *record, double first_pause_s, double now_s);

void ht_upkeep_judge_staleness(ht_record *record, double interval_s, double now_s);

#endif
