#include "job/journal.h"

#include <stdlib.h>
#include <string.h>

#include "common/log.h"
#include "common/memory.h"
#include "history/history.h"
#include "job/fingerprint.h"
#include "job/result.h"
#include "job/result_parts.h"

#define RESUME_WITHIN_S (24 * 3600)
/* Each attempt on a history that is away can take a whole deadline out of the budget. */
#define RETRY_AFTER_S 60
#define TUNES_LOOKED_AT 50

struct ht_journal {
    const ht_options *options;
    const ht_run *run;
    ht_history *history;
    ht_fingerprint subject, question, data_state;
    ht_stored_run row; /* owns its result */
    ht_trial *trials;
    size_t trial_count, trial_capacity, trials_saved;
    ht_trial *resumed;
    size_t resumed_count;
    char resumed_id[17];
    ht_error fault;
    double retry_at_s;
};

static ht_code save(ht_journal *self) {
    self->row.updated_unix_s = ht_clock_unix_s();
    HT_TRY(ht_history_save_run(self->history, &self->row, &self->fault));
    for (; self->trials_saved < self->trial_count; self->trials_saved++)
        HT_TRY(ht_history_save_trial(self->history, self->row.id, self->trials_saved,
                                     &self->trials[self->trials_saved], &self->fault));
    return HT_OK;
}

static bool is_resting(const ht_journal *self) {
    return ht_clock_s() < self->retry_at_s;
}

static void save_unless_resting(ht_journal *self) {
    if (!is_resting(self) && save(self) != HT_OK)
        self->retry_at_s = ht_clock_s() + RETRY_AFTER_S;
}

static void release(ht_journal *self) {
    ht_history_free(self->history);
    cJSON_Delete(self->row.result);
    free(self->trials);
    free(self->resumed);
    free(self);
}

ht_code ht_journal_open(const ht_options *options, const ht_run *run, ht_journal **out,
                        ht_error *err) {
    const char *source =
        options->workload.collection ? options->workload.collection : options->input.data;
    *out = NULL;
    if (!source || options->input.replay || ht_history_is_off(&options->history) ||
        (strcmp(run->command, "audit") != 0 && strcmp(run->command, "tune") != 0))
        return HT_OK;
    ht_journal *self = ht_alloc(1, sizeof *self);
    self->options = options;
    self->run = run;
    self->history = ht_history_new(options->history.location, true);
    self->subject = ht_fingerprint_subject(options);
    self->question = ht_fingerprint_question(options);
    self->row = (ht_stored_run){
        .id = run->id,
        .command = run->command,
        .request = run->hooks->request,
        .database = options->workload.collection ? options->workload.database : NULL,
        .source = source,
        .subject = self->subject.text,
        .question = self->question.text,
        .data_state = self->data_state.text,
        .state = HT_RUN_RUNNING,
        .started_unix_s = run->started_unix_s};
    save_unless_resting(self);
    if (is_resting(self) && self->fault.code == HT_EINPUT && options->history.location &&
        !run->hooks->request) {
        *err = self->fault;
        release(self);
        return ht_wrap(err, "--history");
    }
    *out = self;
    return HT_OK;
}

static void keep_trial(ht_journal *self, const ht_trial *trial) {
    size_t at = 0;
    while (at < self->trial_count && !ht_graph_equal(self->trials[at].params, trial->params))
        at++;
    self->trial_count = HT_MAX(self->trial_count, at + 1);
    self->trials =
        ht_grow(self->trials, &self->trial_capacity, self->trial_count, sizeof *self->trials);
    self->trials[at] = *trial;
    self->trials_saved = HT_MIN(self->trials_saved, at);
}

/* Only the latest run of the job counts: one that finished or is alive supersedes those before. */
static void take_over_unfinished(ht_journal *self) {
    ht_run_filter same_job = {.command = "tune",
                              .subject = self->subject.text,
                              .question = self->question.text,
                              .data_state = self->data_state.text,
                              .limit = 1};
    ht_stored_runs found;
    bool any =
        ht_history_find(self->history, &same_job, &found, &self->fault) == HT_OK && found.count;
    const ht_stored_run *last = found.items;
    if (any && last->state != HT_RUN_RUNNING && last->state != HT_RUN_FINISHED &&
        ht_clock_unix_s() - last->updated_unix_s < RESUME_WITHIN_S) {
        ht_history_trials(self->history, last->id, &self->resumed, &self->resumed_count,
                          &self->fault);
        ht_text_copy(self->resumed_id, sizeof self->resumed_id, last->id);
    }
    ht_stored_runs_free(&found);
    /* They become this run's own, in case it is killed too. */
    for (size_t i = 0; i < self->resumed_count; i++)
        keep_trial(self, &self->resumed[i]);
}

/* Were a run that found no change the baseline, slow drift would never pass the tolerance. */
cJSON *ht_journal_last_search(ht_journal *journal) {
    if (!journal || is_resting(journal))
        return NULL;
    ht_run_filter same_question = {.command = "tune",
                                   .subject = journal->subject.text,
                                   .question = journal->question.text,
                                   .only_finished = true,
                                   .limit = TUNES_LOOKED_AT};
    ht_stored_runs found;
    const cJSON *last = NULL;
    if (ht_history_find(journal->history, &same_question, &found, &journal->fault) == HT_OK) {
        for (size_t i = 0; i < found.count; i++) {
            last = found.items[i].result;
            if (!ht_json_says(last, "stopped", "unchanged"))
                break;
        }
    }
    cJSON *copy = last ? ht_allocated(cJSON_Duplicate(last, true)) : NULL;
    ht_stored_runs_free(&found);
    return copy;
}

void ht_journal_begin_search(ht_journal *journal, const ht_testbed *testbed, ht_search_plan *plan) {
    if (!journal)
        return;
    const ht_run *run = journal->run;
    journal->data_state = ht_fingerprint_data(journal->options, testbed);
    if (!journal->options->history.fresh && !is_resting(journal))
        take_over_unfinished(journal);
    plan->resumed = journal->resumed;
    plan->resumed_count = journal->resumed_count;
    if (journal->resumed_count)
        ht_run_step(run, 0, "Resuming run %s after trial %zu", journal->resumed_id,
                    journal->resumed_count);
    cJSON_Delete(journal->row.result);
    journal->row.result = testbed->audited ? ht_result_of_audit(run, &testbed->audit) : NULL;
    save_unless_resting(journal);
}

void ht_journal_add_trial(ht_journal *journal, const ht_trial *trial) {
    if (!journal)
        return;
    keep_trial(journal, trial);
    save_unless_resting(journal);
}

static void tell_of_resuming(const ht_journal *self, cJSON *result) {
    cJSON *resumed = ht_result_add_object(result, "resumed");
    ht_json_add_string(resumed, "run", self->resumed_id);
    ht_json_add_number(resumed, "trials", (double)self->resumed_count, 0);
    ht_result_add_notice(result, "resumed",
                         "This run resumed run %s, from which it took %zu trial%s. "
                         "--fresh starts anew.",
                         self->resumed_id, self->resumed_count,
                         self->resumed_count == 1 ? "" : "s");
}

static void note_outcome(ht_stored_run *row, const cJSON *result, const ht_error *err) {
    if (!result) {
        row->state = err->code == HT_ECANCELLED ? HT_RUN_INTERRUPTED : HT_RUN_FAILED;
        row->error = err->message;
        return;
    }
    bool interrupted = ht_json_says(result, "stopped", "interrupted");
    row->state = interrupted ? HT_RUN_INTERRUPTED : HT_RUN_FINISHED;
    cJSON_Delete(row->result);
    row->result = ht_allocated(cJSON_Duplicate(result, true));
}

void ht_journal_close(ht_journal *journal, cJSON *result, const ht_error *err) {
    if (!journal)
        return;
    const ht_run *run = journal->run;
    if (result && journal->resumed_count)
        tell_of_resuming(journal, result);
    note_outcome(&journal->row, result, err);
    bool hurried = ht_stop_check(run->stop, NULL) != HT_OK;
    const char *why = journal->fault.message;
    if ((hurried && is_resting(journal)) || save(journal) != HT_OK) {
        if (result)
            ht_result_add_notice(result, "not-stored", "The history does not have this result: %s.",
                                 why);
        if (run->hooks->request)
            ht_log(HT_LOG_WARNING, "the history does not have the end of run %s: %s", run->id, why);
    } else if (!hurried && ht_history_expire(journal->history,
                                             run->started_unix_s - journal->options->history.keep_s,
                                             &journal->fault) != HT_OK) {
        ht_log(HT_LOG_WARNING, "old runs stay in the history: %s", why);
    }
    release(journal);
}
