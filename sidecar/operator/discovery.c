#include "operator/discovery.h"

#include <math.h>
#include <stdlib.h>

#include "common/log.h"
#include "common/memory.h"
#include "job/clean.h"
#include "operator/doze.h"
#include "operator/scan.h"
#include "operator/watch.h"
#include "run/connect.h"

#define CLEAN_EVERY_S 240.0
#define RECONNECT_S 5.0
#define LONGEST_WATCH_PAUSE_S 10.0

struct ht_discovery {
    const ht_context *context;
    ht_stop ending;
    ht_stop hurry; /* cuts the pause between two scans short */
    pthread_t threads[2];
    size_t started;

    pthread_mutex_t lock; /* guards the rest */
    /* What has not been taken yet. */
    ht_listing configmap, properties;
    ht_error watch_error;
    double scan_began_s;
};

static void deliver_configmap(void *argument, const cJSON *configmap) {
    ht_discovery *self = argument;
    ht_listing listing = {.as_of_s = ht_clock_s()};
    ht_listing_add_configmap(&listing, configmap, self->context->options);
    ht_listing_finish(&listing);
    ht_metrics_note(self->context->metrics, HT_TROUBLE_REQUESTS, HT_OK, NULL);
    pthread_mutex_lock(&self->lock);
    ht_listing_free(&self->configmap);
    self->configmap = listing;
    self->watch_error.code = HT_OK;
    pthread_mutex_unlock(&self->lock);
}

static void *watch(void *argument) {
    ht_discovery *self = argument;
    double pause_s = 0;
    do {
        ht_error err = {0};
        double began_s = ht_clock_s();
        ht_code code =
            ht_watch_requests(self->context, &self->ending, deliver_configmap, self, &err);
        bool lasted = ht_clock_s() - began_s > LONGEST_WATCH_PAUSE_S;
        pause_s = code == HT_OK || lasted ? 1 : fmin(2 * pause_s + 1, LONGEST_WATCH_PAUSE_S);
        if (code != HT_OK) {
            ht_metrics_note(self->context->metrics, HT_TROUBLE_REQUESTS, code, &err);
            pthread_mutex_lock(&self->lock);
            self->watch_error = err;
            pthread_mutex_unlock(&self->lock);
        }
    } while (ht_sleep(pause_s, &self->ending, NULL) == HT_OK);
    return NULL;
}

typedef struct {
    ht_options options; /* a shallow copy */
    ht_milvus *milvus;
    double next_clean_s;
    size_t denied; /* places, as last logged */
} scanner;

static void clean_if_due(ht_discovery *self, scanner *state) {
    if (ht_clock_s() < state->next_clean_s)
        return;
    state->next_clean_s = ht_clock_s() + CLEAN_EVERY_S;
    ht_cleanup cleanup = {0};
    ht_error err = {0};
    ht_code code = ht_job_clean(&state->options, &self->ending, &cleanup, &err);
    ht_metrics_note(self->context->metrics, HT_TROUBLE_SWEEP, code, &err);
    for (size_t i = 0; i < cleanup.dropped.count; i++)
        ht_log(HT_LOG_INFO, "Dropped %s, which a dead run had left", cleanup.dropped.items[i]);
    ht_cleanup_free(&cleanup);
}

static ht_code scan(ht_discovery *self, scanner *state, ht_listing *listing, ht_error *err) {
    if (!state->milvus)
        HT_TRY(ht_connect(&state->options.servers, &self->ending, &state->milvus, err));
    clean_if_due(self, state);
    HT_TRY(ht_scan_properties(state->milvus, self->context->options, &self->ending, listing, err));
    if (listing->denied.count > state->denied)
        ht_log(HT_LOG_WARNING, "Milvus does not let us read %zu databases or collections, like %s",
               listing->denied.count, listing->denied.items[0]);
    state->denied = listing->denied.count;
    return HT_OK;
}

static ht_code scan_and_deliver(ht_discovery *self, scanner *state) {
    pthread_mutex_lock(&self->lock);
    atomic_store(&self->hurry.requested, false);
    ht_listing listing = {.as_of_s = self->scan_began_s = ht_clock_s()};
    pthread_mutex_unlock(&self->lock);

    ht_error err = {0};
    ht_code code = scan(self, state, &listing, &err);
    if (code != HT_OK) {
        ht_listing_free(&listing);
        listing = (ht_listing){.tried = true, .error = err};
        ht_milvus_close(state->milvus); /* a new channel has no back-off of its own to sit out */
        state->milvus = NULL;
    }
    ht_metrics_note(self->context->metrics, HT_TROUBLE_MILVUS, listing.error.code, &listing.error);
    pthread_mutex_lock(&self->lock);
    ht_listing_free(&self->properties);
    self->properties = listing;
    pthread_mutex_unlock(&self->lock);
    return code;
}

static void *poll_milvus(void *argument) {
    ht_discovery *self = argument;
    scanner state = {.options = *self->context->options};
    const ht_operator_options *operating = &state.options.operating;
    if (!operating->once) /* the next poll is the retry */
        state.options.servers.retry_for_s = fmin(state.options.servers.retry_for_s, RECONNECT_S);
    while (ht_stop_check(&self->ending, NULL) == HT_OK) {
        bool ok = scan_and_deliver(self, &state) == HT_OK;
        ht_doze(fmin(operating->poll_interval_s, ok ? INFINITY : RECONNECT_S), &self->hurry);
    }
    ht_milvus_close(state.milvus);
    return NULL;
}

ht_code ht_discovery_start(const ht_context *context, ht_discovery **out, ht_error *err) {
    ht_discovery *self = ht_alloc(1, sizeof *self);
    self->context = context;
    self->hurry.parent = &self->ending;
    pthread_mutex_init(&self->lock, NULL);
    void *(*const bodies[])(void *) = {watch, poll_milvus};
    for (; self->started < HT_COUNT(bodies); self->started++) {
        if (pthread_create(&self->threads[self->started], NULL, bodies[self->started], self) != 0) {
            ht_discovery_end(self);
            return ht_fail(err, HT_EINTERNAL, NULL, "cannot start a thread");
        }
    }
    *out = self;
    return HT_OK;
}

void ht_discovery_end(ht_discovery *discovery) {
    if (!discovery)
        return;
    atomic_store(&discovery->ending.requested, true);
    for (size_t i = 0; i < discovery->started; i++)
        pthread_join(discovery->threads[i], NULL);
    ht_listing_free(&discovery->configmap);
    ht_listing_free(&discovery->properties);
    pthread_mutex_destroy(&discovery->lock);
    free(discovery);
}

static bool move_listing(ht_listing *from, ht_listing *to) {
    if (!from->tried)
        return false;
    ht_listing_free(to);
    *to = *from;
    *from = (ht_listing){0};
    return true;
}

bool ht_discovery_take(ht_discovery *discovery, ht_listing *configmap, ht_listing *properties) {
    pthread_mutex_lock(&discovery->lock);
    if (configmap->tried && ht_listing_same_requests(configmap, &discovery->configmap))
        discovery->configmap.as_of_s = configmap->as_of_s;
    bool news = move_listing(&discovery->configmap, configmap);
    news = move_listing(&discovery->properties, properties) || news;
    if (discovery->watch_error.code != HT_OK) {
        configmap->ok = false;
        configmap->error = discovery->watch_error;
    }
    pthread_mutex_unlock(&discovery->lock);
    return news;
}

void ht_discovery_rescan(ht_discovery *discovery, double as_of_s) {
    pthread_mutex_lock(&discovery->lock);
    if (discovery->scan_began_s < as_of_s)
        atomic_store(&discovery->hurry.requested, true);
    pthread_mutex_unlock(&discovery->lock);
}
