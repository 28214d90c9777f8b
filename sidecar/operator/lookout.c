#include "operator/lookout.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "operator/upkeep.h"
#include "run/connect.h"
#include "source/signals_reading.h"

#define ROUND_SIZE 25
#define RETRY_FOR_S 5.0 /* the next round is the retry */
/* A query collection is read whole, so at most this often and for this share of the time. */
#define POLLS_PER_SKETCH 10
#define SKETCHING_SHARE 0.05

typedef struct {
    char *name;
    ht_digest hash;
    unsigned jobs; /* of the record when the round began */
    ht_options *options;
    bool sketch;

    ht_code code;
    ht_error error;
    ht_signals signals;
    double seconds;
} look;

struct ht_lookout {
    const ht_context *context;
    ht_stop ending;
    double next_round_s; /* on ht_clock_s */
    bool out;
    pthread_t thread;
    atomic_bool back;

    /* The thread's while it is out. */
    ht_milvus *milvus;
    look looks[ROUND_SIZE];
    size_t count, finished;
};

ht_lookout *ht_lookout_new(const ht_context *context) {
    ht_lookout *self = ht_alloc(1, sizeof *self);
    self->context = context;
    return self;
}

static ht_code take_look(ht_lookout *self, look *at) {
    ht_server_options connecting = self->context->options->servers;
    if (!self->context->options->operating.once)
        connecting.retry_for_s = fmin(connecting.retry_for_s, RETRY_FOR_S);
    if (!self->milvus)
        HT_TRY(ht_connect(&connecting, &self->ending, &self->milvus, &at->error));
    return ht_signals_read(self->milvus, &at->options->servers, &at->options->workload, at->sketch,
                           &self->ending, &at->signals, &at->error);
}

static void *make_round(void *argument) {
    ht_lookout *self = argument;
    for (bool away = false; !away && self->finished < self->count; self->finished++) {
        look *at = &self->looks[self->finished];
        double began_s = ht_clock_s();
        at->code = take_look(self, at);
        at->seconds = ht_clock_s() - began_s;
        /* One collection may be unavailable alone. If all are, the next connection fails. */
        away = !self->milvus || at->code == HT_ECANCELLED;
        if (at->code == HT_EUNAVAILABLE) {
            ht_milvus_close(self->milvus);
            self->milvus = NULL;
        }
    }
    atomic_store(&self->back, true);
    return NULL;
}

static void forget_round(ht_lookout *self) {
    for (size_t i = 0; i < self->count; i++) {
        free(self->looks[i].name);
        ht_options_free(self->looks[i].options);
    }
    self->count = self->finished = 0;
    self->out = false;
}

void ht_lookout_free(ht_lookout *lookout) {
    if (!lookout)
        return;
    atomic_store(&lookout->ending.requested, true);
    if (lookout->out)
        pthread_join(lookout->thread, NULL);
    forget_round(lookout);
    ht_milvus_close(lookout->milvus);
    free(lookout);
}

static void hand_over(const ht_lookout *self, const look *at, ht_record *record) {
    ht_watched *watched = &record->watched;
    if (watched->jobs != at->jobs || strcmp(record->hash.text, at->hash.text) != 0 ||
        !ht_upkeep_is_watched(record))
        return;
    double now_s = ht_clock_unix_s();
    watched->had_its_turn = true;
    ht_metrics_note(self->context->metrics, HT_TROUBLE_SIGNALS,
                    at->code == HT_EINPUT ? HT_OK : at->code, &at->error);
    if (at->code != HT_OK) {
        ht_upkeep_cannot_see(record, &at->error, now_s);
        return;
    }
    ht_upkeep_saw(record, &at->signals);
    if (at->sketch)
        watched->next_sketch_s =
            now_s + fmax(POLLS_PER_SKETCH * self->context->options->operating.poll_interval_s,
                         at->seconds / SKETCHING_SHARE);
}

bool ht_lookout_collect(ht_lookout *lookout, ht_records *records) {
    if (!lookout->out || !atomic_load(&lookout->back))
        return false;
    pthread_join(lookout->thread, NULL);
    for (size_t i = 0; i < lookout->finished; i++) {
        ht_record *record = ht_records_find(records, lookout->looks[i].name);
        if (record)
            hand_over(lookout, &lookout->looks[i], record);
    }
    forget_round(lookout);
    const ht_operator_options *operating = &lookout->context->options->operating;
    lookout->next_round_s = ht_clock_s() + (operating->once ? 0 : operating->poll_interval_s);
    return true;
}

static void choose_round(ht_lookout *self, const ht_records *records, const ht_world *world) {
    for (size_t i = 0; i < records->count && self->count < ROUND_SIZE; i++) {
        const ht_record *record = &records->items[i];
        const ht_watched *watched = &record->watched;
        if (!ht_upkeep_is_watched(record) || watched->had_its_turn ||
            record->conditions[HT_IS_PROGRESSING].status == HT_TRUE ||
            ht_world_is_silent_on(world, record->name))
            continue;
        const ht_request *request = ht_world_request(world, record->name);
        ht_options *options;
        ht_error ignored; /* the record of a bad request says so already */
        if (request &&
            ht_request_options(request, self->context->options, &options, &ignored) == HT_OK)
            self->looks[self->count++] = (look){.name = ht_strdup(record->name),
                                                .hash = record->hash,
                                                .jobs = watched->jobs,
                                                .options = options,
                                                .sketch = world->now_s >= watched->next_sketch_s};
    }
}

void ht_lookout_send(ht_lookout *lookout, ht_records *records, const ht_world *world) {
    if (lookout->out || !world->properties->ok || ht_clock_s() < lookout->next_round_s)
        return;
    choose_round(lookout, records, world);
    if (lookout->count == 0 && !lookout->context->options->operating.once) {
        for (size_t i = 0; i < records->count; i++)
            records->items[i].watched.had_its_turn = false;
        choose_round(lookout, records, world);
    }
    atomic_store(&lookout->back, false);
    lookout->out =
        lookout->count > 0 && pthread_create(&lookout->thread, NULL, make_round, lookout) == 0;
    if (!lookout->out)
        forget_round(lookout);
}

bool ht_lookout_is_out(const ht_lookout *lookout) {
    return lookout->out;
}
