/* The re-audit policy: when a request is audited again, and what follows (docs/drift.md). */
#ifndef HT_OPERATOR_STATUS_REAUDIT_H
#define HT_OPERATOR_STATUS_REAUDIT_H

#include "operator/status/record.h"

/* Whether a request is polled and audited: once tuned, and between the tries of a failed tuning
 * job. */
bool ht_reaudit_applies(const ht_record *record);
/* Whether a tuning job has finished for the request as it stands. */
bool ht_reaudit_has_answer(const ht_record *record);
const ht_backoff *ht_reaudit_backoff(const ht_record *record); /* the one that delays audits */

/* The drift poller has read the signals, or has failed to. */
void ht_reaudit_polled(ht_record *record, const ht_signals *signals);
void ht_reaudit_poll_failed(ht_record *record, const ht_error *err, double now_s);

typedef enum { HT_AUDIT_NOT_DUE, HT_AUDIT_ON_SCHEDULE, HT_AUDIT_AFTER_MOVE } ht_audit_due;
ht_audit_due ht_reaudit_due(const ht_record *record, double interval_s, double due_by_s);

/* The signals as they stood when a job began. */
typedef struct {
    ht_signals signals;
    unsigned moved; /* the signals that differ from the record's */
    double unix_s;
} ht_signal_snapshot;

/* A job has measured the index in service, so later polls are compared with its snapshot. */
void ht_reaudit_note_measurement(ht_record *record, const ht_signal_snapshot *snapshot);
/* Updates the JSON of a tuning job's result with a later audit, as ht_policy_review decides. */
ht_review ht_merge_audit(cJSON *result, const cJSON *audit, unsigned moved,
                         const ht_options *options);
/* Takes the audit with which a tuning job begins. */
void ht_reaudit_take_first_audit(ht_record *record, const cJSON *audit,
                                 const ht_signal_snapshot *snapshot, const ht_options *options,
                                 double now_s);
/* Takes the result of an audit job, which may make the request due for tuning again. */
void ht_reaudit_finished(ht_record *record, const cJSON *audit, const ht_signal_snapshot *snapshot,
                         const ht_options *options, double now_s);

void ht_reaudit_update_staleness(ht_record *record, double interval_s, double now_s);

#endif
