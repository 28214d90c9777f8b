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

static ht_code read_outset(ht_worker *worker) {
    ht_outset *outset = &worker->outset;
    ht_milvus *milvus = NULL;
    outset->unix_s = ht_clock_unix_s();
    HT_TRY(ht_connect(&worker->options->servers, &worker->stop, &milvus, &worker->error));
    ht_code code = ht_signals_read(milvus, &worker->options->servers, &worker->options->workload,
                                   true, &worker->stop, &outset->signals, &worker->error);
    ht_milvus_close(milvus);
    outset->moved = ht_signals_moved(&worker->signals, &outset->signals);
    /* A tuning job meets the same fault, and explains it better. */
    return worker->audit_only || code == HT_EUNAVAILABLE ? code : HT_OK;
}

static ht_code run_job(ht_worker *worker) {
    HT_TRY(ht_stop_check(&worker->stop, &worker->error));
    HT_TRY(read_outset(worker));
    const ht_outset *outset = &worker->outset;
    ht_job_watch watch = {.data_state = outset->signals.state,
                          .ef = worker->last_result ? worker->ef : 0,
                          .published_ef = worker->ef,
                          .data_changed = ht_signals_differ(&worker->signals, &outset->signals),
                          .index_changed = outset->moved & HT_MOVED_INDEX};
    ht_job_hooks hooks = {.context = worker,
                          .stop = &worker->stop,
                          .request = worker->name,
                          .last_result = worker->last_result,
                          .watch = &watch,
                          .audited = on_audited,
                          .trial = on_trial};
    return (worker->audit_only ? ht_job_audit : ht_job_tune)(worker->options, &hooks,
                                                             &worker->result, &worker->error);
}

static void *work(void *argument) {
    ht_worker *worker = argument;
    worker->code = run_job(worker);
    /* Whatever the job made of it, a result that was cut off there settles nothing. */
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

ht_code ht_worker_start(const ht_record *record, bool audit_only, ht_options *options,
                        const ht_stop *parent, ht_worker **out, ht_error *err) {
    double deadline_s = ht_clock_s() + options->operating.max_budget_s + HT_JOB_OVERTIME_S;
    ht_worker *worker = ht_alloc(1, sizeof *worker);
    *worker = (ht_worker){.name = ht_strdup(record->name),
                          .hash = record->hash,
                          .audit_only = audit_only,
                          .stop = {.deadline_s = deadline_s, .parent = parent},
                          .options = options};
    if (ht_upkeep_is_measured(record)) {
        worker->signals = record->watched.signals;
        worker->last_result = cJSON_Parse(record->result);
    }
    worker->ef = record->values.ef;
    if (pthread_create(&worker->thread, NULL, work, worker) != 0) {
        release(worker);
        return ht_fail(err, HT_EINTERNAL, NULL, "cannot start a thread");
    }
    *out = worker;
    return HT_OK;
}

void ht_worker_free(ht_worker *worker) {
    if (!worker)
        return;
    pthread_join(worker->thread, NULL);
    release(worker);
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}
