#include "operator/worker.h"

#include <stdlib.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include "common/log.h"
#include "common/memory.h"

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

static void *work(void *argument) {
    ht_worker *worker = argument;
    ht_job_hooks hooks = {.context = worker,
                          .stop = &worker->stop,
                          .request = worker->name,
                          .audited = on_audited,
                          .trial = on_trial};
    worker->code = worker->job(worker->options, &hooks, &worker->result, &worker->error);
    atomic_store(&worker->done, true);
    return NULL;
}

static void release(ht_worker *worker) {
    cJSON_Delete(atomic_load(&worker->audit));
    cJSON_Delete(worker->result);
    ht_options_free(worker->options);
    free(worker->name);
    free(worker);
}

ht_code ht_worker_start(ht_worker_job *job, const ht_request *request, ht_options *options,
                        const ht_stop *parent, ht_worker **out, ht_error *err) {
    ht_worker *worker = ht_alloc(1, sizeof *worker);
    *worker = (ht_worker){.name = ht_strdup(request->name),
                          .hash = request->hash,
                          .stop = {.parent = parent},
                          .job = job,
                          .options = options};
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
