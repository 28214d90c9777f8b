#include "operator/upkeep.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "operator/hints.h"
#include "operator/judge.h"
#include "operator/merge.h"

#define OVERDUE_AFTER_S 86400.0 /* so that a daily window alone makes nothing stale */

static const char auditing[] = "Auditing", retuning[] = "Retuning", audit_failed[] = "AuditFailed";

static bool is_stale_for(const ht_record *record, const char *reason) {
    return strcmp(record->conditions[HT_IS_STALE].reason, reason) == 0;
}

static void set_stale(ht_record *record, ht_condition_status status, const char *reason,
                      const char *message, double now_s) {
    if (!is_stale_for(record, reason))
        record->new_staleness = true;
    ht_record_set_condition(record, HT_IS_STALE, status, reason, message, now_s);
}

bool ht_upkeep_is_settled(const ht_record *record) {
    return record->state == HT_READY || record->state == HT_INFEASIBLE;
}

bool ht_upkeep_is_measured(const ht_record *record) {
    return *record->answered.text && strcmp(record->answered.text, record->hash.text) == 0;
}

static bool is_retuning(const ht_record *record) {
    return !ht_upkeep_is_settled(record) && is_stale_for(record, retuning);
}

bool ht_upkeep_is_answered(const ht_record *record) {
    return ht_upkeep_is_measured(record) && (ht_upkeep_is_settled(record) || is_retuning(record));
}

bool ht_upkeep_is_watched(const ht_record *record) {
    return ht_upkeep_is_settled(record) ||
           (record->state == HT_FAILED && ht_upkeep_is_measured(record));
}

int ht_upkeep_audit_failures(const ht_record *record) {
    return ht_upkeep_is_settled(record) ? record->failures : record->watched.failures;
}

void ht_upkeep_saw(ht_record *record, const ht_signals *signals) {
    ht_watched *watched = &record->watched;
    unsigned unseen = signals->sketch.taken ? 0 : watched->moved & HT_MOVED_QUERIES;
    watched->moved = ht_signals_moved(&watched->signals, signals) | unseen;
    watched->sight = signals->building ? HT_SEEN_BUILDING : HT_SEEN;
}

static void set_stale_by_error(ht_record *record, const char *reason, const ht_error *err,
                               double now_s) {
    if (is_retuning(record)) /* it is stale already, and only that reason tells of the retune */
        return;
    char *message = ht_hints_explain(err);
    set_stale(record, HT_TRUE, reason, message, now_s);
    free(message);
}

void ht_upkeep_cannot_see(ht_record *record, const ht_error *err, double now_s) {
    record->watched.sight = HT_UNREADABLE;
    set_stale_by_error(record, "CannotBeRead", err, now_s);
}

ht_audit_due ht_upkeep_audit_due(const ht_record *record, double interval_s, double due_by_s) {
    const ht_watched *watched = &record->watched;
    bool seen = watched->sight == HT_SEEN || watched->sight == HT_SEEN_BUILDING;
    double retry_s = ht_upkeep_is_settled(record) ? record->retry_s : watched->retry_s;
    if (!ht_upkeep_is_watched(record) || !seen || retry_s > due_by_s)
        return HT_AUDIT_NOT_DUE;
    if (watched->moved && watched->sight == HT_SEEN)
        return HT_AUDIT_AFTER_MOVE;
    bool owed = ht_upkeep_audit_failures(record) > 0 || !watched->signals.state;
    return owed || watched->audited_s + interval_s <= due_by_s ? HT_AUDIT_ON_SCHEDULE
                                                               : HT_AUDIT_NOT_DUE;
}

void ht_upkeep_measured(ht_record *record, const ht_outset *outset) {
    ht_watched *watched = &record->watched;
    /* Small moves add up for as long as the old signals stay. */
    if (outset->moved || !watched->signals.state || !ht_upkeep_is_settled(record))
        watched->signals = outset->signals;
    ht_signals_renew(&watched->signals, &outset->signals);
    watched->audited_s = floor(outset->unix_s);
    watched->failures = 0;
    watched->retry_s = 0;
    watched->moved = 0;
    watched->sight = HT_JUST_MEASURED;
    record->changed = true;
}

void ht_upkeep_start_audit(ht_record *record, double now_s) {
    ht_record_set_condition(record, HT_IS_PROGRESSING, HT_TRUE, auditing,
                            "the index in service is being measured again", now_s);
}

static void ask_for_retuning(ht_record *record, const char *cause, double now_s) {
    char *message = ht_format("%s, so the best index is being looked for again", cause);
    set_stale(record, HT_TRUE, retuning, message, now_s);
    free(message);
    ht_record_reopen(record, now_s);
}

void ht_upkeep_audited(ht_record *record, const cJSON *audit, unsigned moved,
                       const ht_options *options, double now_s) {
    bool settled = ht_upkeep_is_settled(record);
    cJSON *result = cJSON_Parse(record->result);
    ht_merged merged = {0};
    if (!ht_upkeep_is_answered(record)) { /* no tuning job has left anything to merge it with */
        ht_record_replace(record, audit, now_s);
    } else if (result) {
        merged = ht_merge_audit(result, audit, moved, options);
        ht_record_revise(record, result, now_s);
    } else {
        ht_record_take_current(record, audit, now_s);
        merged.retune = moved ? "the data has changed and the last result is lost" : NULL;
    }
    cJSON_Delete(result);
    record->new_index = merged.built;
    if (!settled) /* a tuning job is owed already */
        return;
    record->failures = 0;
    record->retry_s = 0;
    ht_record_finish(record, now_s);
    if (merged.retune)
        ask_for_retuning(record, merged.retune, now_s);
}

void ht_upkeep_tuning_audited(ht_record *record, const cJSON *audit, const ht_outset *outset,
                              const ht_options *options, double now_s) {
    /* A retuning job's audit may lack the correction that the last one had, so it counts only if
     * there is news since that one, or it asks for a larger ef. */
    if (!ht_upkeep_is_answered(record))
        ht_record_audited(record, audit, now_s);
    else if (outset->moved || ht_result_ef_to_send(audit) > record->values.ef)
        ht_upkeep_audited(record, audit, outset->moved, options, now_s);
    else
        return;
    ht_upkeep_measured(record, outset);
}

void ht_upkeep_audit_failed(ht_record *record, const ht_error *err, double first_pause_s,
                            double now_s) {
    set_stale_by_error(record, audit_failed, err, now_s);
    if (ht_upkeep_is_settled(record)) {
        ht_record_back_off(record, first_pause_s, now_s);
        return;
    }
    record->watched.retry_s = ht_retry_time_s(record->watched.failures++, first_pause_s, now_s);
    ht_record_await_retry(record, now_s);
    record->changed = true;
}

void ht_upkeep_inherit(ht_record *record, double first_pause_s, double now_s) {
    if (strcmp(record->conditions[HT_IS_PROGRESSING].reason, auditing) != 0)
        return;
    ht_error err;
    ht_error_set(&err, HT_EINTERNAL, "if that recurs, check its memory limit",
                 "the operator ended during an audit");
    ht_upkeep_audit_failed(record, &err, first_pause_s, now_s);
}

static void set_stale_by_move(ht_record *record, double now_s) {
    ht_strings names = ht_signals_name(record->watched.moved);
    char *list = ht_strings_join(&names, ", ");
    char *message = ht_format("changed since the last audit: %s%s", list,
                              record->watched.sight == HT_SEEN_BUILDING
                                  ? "; the next waits until Milvus has built the index"
                                  : "");
    set_stale(record, HT_TRUE, "Changed", message, now_s);
    free(message);
    free(list);
    ht_strings_free(&names);
}

static void judge_watched(ht_record *record, double interval_s, double now_s) {
    const ht_watched *watched = &record->watched;
    if (watched->sight == HT_UNREADABLE ||
        (ht_upkeep_audit_failures(record) && is_stale_for(record, audit_failed)))
        return; /* the condition holds the error */
    if (watched->moved)
        set_stale_by_move(record, now_s);
    else if (watched->audited_s > 0 && now_s > watched->audited_s + interval_s + OVERDUE_AFTER_S)
        set_stale(record, HT_TRUE, "Overdue", "its audit is more than a day late", now_s);
    else if (watched->sight == HT_UNSEEN)
        return;
    else if (record->values.outdated)
        set_stale(record, HT_FALSE, "OldRecommendation",
                  "the audit is up to date; the best index was looked for before the data changed, "
                  "and the change gives no cause to look again",
                  now_s);
    else
        set_stale(record, HT_FALSE, "UpToDate", "no signal has moved since the last audit", now_s);
}

void ht_upkeep_judge_staleness(ht_record *record, double interval_s, double now_s) {
    if (!*record->answered.text || record->withdrawn)
        return;
    if (strcmp(record->answered.text, record->hash.text) != 0)
        ht_record_set_condition(record, HT_IS_STALE, HT_TRUE, "RequestChanged",
                                "the published values answer an earlier request", now_s);
    else if (is_retuning(record))
        return;
    else if (ht_upkeep_is_watched(record))
        judge_watched(record, interval_s, now_s);
    else
        ht_record_set_condition(record, HT_IS_STALE, HT_UNKNOWN, "NotWatched",
                                "signals are read once a tuning job has finished", now_s);
}
