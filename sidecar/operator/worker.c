#include "operator/worker.h"

#include <stdlib.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "common/log.h"
#include "common/memory.h"
#include "run/connect.h"
#include "source/signals_reading.h"

static void on_audited(void *context, const cJSON *result) {
    ht_worker *worker = context;
    cJSON *copy = ht_allocated(cJSON_Duplicate(result, true));
    cJSON_Delete(atomic_exchange(&worker->audit, copy));
}

static void on_trial(void *context, const ht_trial *trial, const ht_trial *best) {
    (void)best;
    const ht_worker *worker = context;
    ht_log(HT_LOG_INFO, "Trial: %s: M %d, efConstruction %d: %s", worker->name, trial->params.m,
           trial->params.efc, ht_trial_state_name(trial->state));
}

static ht_code run_job(ht_worker *worker) {
    const ht_options *options = worker->options;
    ht_signal_snapshot *snapshot = &worker->snapshot;
    ht_milvus *milvus = NULL;
    HT_TRY(ht_stop_check(&worker->stop, &worker->error));
    snapshot->unix_s = ht_clock_unix_s();
    HT_TRY(ht_connect(&options->servers, &worker->stop, &milvus, &worker->error));
    ht_code code = ht_signals_read(milvus, &options->servers, &options->workload, true,
                                   &worker->stop, &snapshot->signals, &worker->error);
    ht_milvus_close(milvus);
    snapshot->moved = ht_signals_moved(&worker->signals, &snapshot->signals);
    if (worker->job == HT_AUDIT_JOB || code == HT_EUNAVAILABLE)
        HT_TRY(code); /* a tuning job meets any other fault again, and explains it better */

    ht_job_watch watch = {.data_state = snapshot->signals.state,
                          .ef = worker->last_result ? worker->ef : 0,
                          .published_ef = worker->ef,
                          .data_changed = ht_signals_differ(&worker->signals, &snapshot->signals),
                          .index_changed = snapshot->moved & HT_MOVED_INDEX};
    ht_job_hooks hooks = {.context = worker,
                          .stop = &worker->stop,
                          .request = worker->name,
                          .last_result = worker->last_result,
                          .watch = &watch,
                          .audited = on_audited,
                          .trial = on_trial};
    return (worker->job == HT_AUDIT_JOB ? ht_job_audit : ht_job_tune)(
        options, &hooks, &worker->result, &worker->error);
}

static void *work(void *argument) {
    ht_worker *worker = argument;
    worker->code = run_job(worker);
    /* A job that ran into the deadline has failed, even if it returned a result. */
    if (ht_stop_check(&worker->stop, NULL) == HT_EBUDGET)
        worker->code = ht_fail(&worker->error, HT_EBUDGET,
                               "lower batch, concurrency or timing, or have the cap raised",
                               "the job was still running an hour after max-budget");
    atomic_store(&worker->done, true);
    return NULL;
}

static void release(ht_worker *worker) {
    cJSON_Delete(atomic_load(&worker->audit));
    cJSON_Delete(worker->result);
    cJSON_Delete(worker->last_result);
    ht_options_free(worker->options);
    free(worker->name);
    free(worker);
}

ht_code ht_worker_start(const ht_record *record, ht_job_kind job, ht_options *options,
                        const ht_stop *parent, ht_worker **out, ht_error *err) {
    double deadline_s = ht_clock_s() + options->operating.max_budget_s + HT_JOB_OVERTIME_S;
    ht_worker *worker = ht_alloc(1, sizeof *worker);
    *worker = (ht_worker){.name = ht_strdup(record->name),
                          .hash = record->hash,
                          .job = job,
                          .ef = record->values.ef,
                          .stop = {.deadline_s = deadline_s, .parent = parent},
                          .options = options};
    if (ht_record_is_measured(record)) {
        worker->signals = record->drift.signals;
        worker->last_result = cJSON_Parse(record->result);
    }
    if (pthread_create(&worker->thread, NULL, work, worker) != 0) {
        release(worker);
        return ht_fail(err, HT_EINTERNAL, NULL, "cannot start a thread");
    }
    *out = worker;
    return HT_OK;
}

void ht_worker_free(ht_worker *worker) {
    pthread_join(worker->thread, NULL);
    release(worker);
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}
