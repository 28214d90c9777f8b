#include "operator/drift_poller.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "operator/status/reaudit.h"
#include "run/connect.h"
#include "source/signals_reading.h"

#define ROUND_SIZE 25
#define RETRY_FOR_S 5.0 /* the next round is the retry */
/* A query collection is read whole, so at most this often and for this share of the time. */
#define POLLS_PER_SKETCH 10
#define SKETCHING_SHARE 0.05

typedef struct {
    char *name;
    ht_request_hash hash;
    unsigned jobs_started; /* of the record when the round began */
    ht_options *options;
    bool sketch;

    ht_code code;
    ht_error error;
    ht_signals signals;
    double seconds;
} poll_task;

struct ht_drift_poller {
    const ht_context *context;
    const ht_operator_options *operating;
    ht_stop ending;
    double next_round_s; /* on ht_clock_s */
    bool busy;
    pthread_t thread;
    atomic_bool done;

    /* Only the thread uses these during a round. */
    ht_milvus *milvus;
    poll_task tasks[ROUND_SIZE];
    size_t count, finished;
};

ht_drift_poller *ht_drift_poller_new(const ht_context *context) {
    ht_drift_poller *poller = ht_alloc(1, sizeof *poller);
    poller->context = context;
    poller->operating = &context->options->operating;
    return poller;
}

static ht_code poll_one(ht_drift_poller *poller, poll_task *task) {
    ht_server_options connecting = poller->context->options->servers;
    if (!poller->operating->once)
        connecting.retry_for_s = fmin(connecting.retry_for_s, RETRY_FOR_S);
    if (!poller->milvus)
        HT_TRY(ht_connect(&connecting, &poller->ending, &poller->milvus, &task->error));
    return ht_signals_read(poller->milvus, &task->options->servers, &task->options->workload,
                           task->sketch, &poller->ending, &task->signals, &task->error);
}

static void *run_round(void *argument) {
    ht_drift_poller *poller = argument;
    for (bool give_up = false; !give_up && poller->finished < poller->count; poller->finished++) {
        poll_task *task = &poller->tasks[poller->finished];
        double began_s = ht_clock_s();
        task->code = poll_one(poller, task);
        task->seconds = ht_clock_s() - began_s;
        /* The round goes on past an unavailable collection, but not past a failure to connect. */
        give_up = !poller->milvus || task->code == HT_ECANCELLED;
        if (task->code == HT_EUNAVAILABLE) {
            ht_milvus_close(poller->milvus);
            poller->milvus = NULL;
        }
    }
    atomic_store(&poller->done, true);
    return NULL;
}

static void forget_round(ht_drift_poller *poller) {
    for (size_t i = 0; i < poller->count; i++) {
        free(poller->tasks[i].name);
        ht_options_free(poller->tasks[i].options);
    }
    poller->count = poller->finished = 0;
    poller->busy = false;
}

void ht_drift_poller_free(ht_drift_poller *poller) {
    if (!poller)
        return;
    atomic_store(&poller->ending.requested, true);
    if (poller->busy)
        pthread_join(poller->thread, NULL);
    forget_round(poller);
    ht_milvus_close(poller->milvus);
    free(poller);
}

static void deliver(const ht_drift_poller *poller, const poll_task *task, ht_record *record) {
    ht_drift_state *drift = &record->drift;
    if (drift->jobs_started != task->jobs_started ||
        strcmp(record->hash.text, task->hash.text) != 0 || !ht_reaudit_applies(record))
        return;
    double now_s = ht_clock_unix_s();
    drift->polled_this_cycle = true;
    ht_metrics_note(poller->context->metrics, HT_ERRORS_SIGNALS,
                    task->code == HT_EINPUT ? HT_OK : task->code, &task->error);
    if (task->code != HT_OK) {
        ht_reaudit_poll_failed(record, &task->error, now_s);
        return;
    }
    ht_reaudit_polled(record, &task->signals);
    if (task->sketch)
        drift->next_sketch_s = now_s + fmax(POLLS_PER_SKETCH * poller->operating->poll_interval_s,
                                            task->seconds / SKETCHING_SHARE);
}

bool ht_drift_poller_collect(ht_drift_poller *poller, ht_records *records) {
    if (!poller->busy || !atomic_load(&poller->done))
        return false;
    pthread_join(poller->thread, NULL);
    for (size_t i = 0; i < poller->finished; i++) {
        ht_record *record = ht_records_find(records, poller->tasks[i].name);
        if (record)
            deliver(poller, &poller->tasks[i], record);
    }
    forget_round(poller);
    poller->next_round_s =
        ht_clock_s() + (poller->operating->once ? 0 : poller->operating->poll_interval_s);
    return true;
}

static void choose_round(ht_drift_poller *poller, const ht_records *records,
                         const ht_observed *observed) {
    for (size_t i = 0; i < records->count && poller->count < ROUND_SIZE; i++) {
        const ht_record *record = &records->items[i];
        const ht_drift_state *drift = &record->drift;
        if (!ht_reaudit_applies(record) || drift->polled_this_cycle ||
            ht_phases[record->phase].job != HT_NO_JOB ||
            ht_observed_is_unresponsive(observed, record->name))
            continue;
        const ht_request *request = ht_observed_request(observed, record->name);
        ht_options *options;
        ht_error ignored; /* the record of a bad request says so already */
        if (request &&
            ht_request_options(request, poller->context->options, &options, &ignored) == HT_OK)
            poller->tasks[poller->count++] =
                (poll_task){.name = ht_strdup(record->name),
                            .hash = record->hash,
                            .jobs_started = drift->jobs_started,
                            .options = options,
                            .sketch = observed->now_s >= drift->next_sketch_s};
    }
}

void ht_drift_poller_start_round(ht_drift_poller *poller, ht_records *records,
                                 const ht_observed *observed) {
    if (poller->busy || !observed->properties->ok || ht_clock_s() < poller->next_round_s)
        return;
    choose_round(poller, records, observed);
    if (poller->count == 0 && !poller->operating->once) {
        for (size_t i = 0; i < records->count; i++)
            records->items[i].drift.polled_this_cycle = false;
        choose_round(poller, records, observed);
    }
    atomic_store(&poller->done, false);
    poller->busy =
        poller->count > 0 && pthread_create(&poller->thread, NULL, run_round, poller) == 0;
    if (!poller->busy)
        forget_round(poller);
}

bool ht_drift_poller_is_busy(const ht_drift_poller *poller) {
    return poller->busy;
}
