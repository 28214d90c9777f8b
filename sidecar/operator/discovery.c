#include "operator/discovery.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/log.h"
#include "common/memory.h"
#include "job/clean.h"
#include "operator/kube/watch.h"
#include "run/connect.h"
#include "source/signals_reading.h"

#define CLEAN_EVERY_S 240.0
#define RECONNECT_S 5.0
#define LONGEST_WATCH_PAUSE_S 10.0

struct ht_discovery {
    const ht_context *context;
    ht_stop ending;
    ht_stop wake; /* cuts the pause between two scans short */
    pthread_t threads[2];
    size_t started;

    /* Only the scanning thread uses these. */
    ht_options scan_options; /* a shallow copy */
    ht_milvus *milvus;
    double next_clean_s;
    size_t denied; /* databases and collections that we may not read, as last logged */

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
    ht_metrics_note(self->context->metrics, HT_ERRORS_REQUESTS, HT_OK, NULL);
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
        ht_code code = ht_watch_configmap(&self->context->kube,
                                          self->context->options->operating.requests_configmap,
                                          &self->ending, deliver_configmap, self, &err);
        bool lasted = ht_clock_s() - began_s > LONGEST_WATCH_PAUSE_S;
        pause_s = code == HT_OK || lasted ? 1 : fmin(2 * pause_s + 1, LONGEST_WATCH_PAUSE_S);
        if (code != HT_OK) {
            ht_metrics_note(self->context->metrics, HT_ERRORS_REQUESTS, code, &err);
            pthread_mutex_lock(&self->lock);
            self->watch_error = err;
            pthread_mutex_unlock(&self->lock);
        }
    } while (ht_sleep(pause_s, &self->ending, NULL) == HT_OK);
    return NULL;
}

/* A failure that concerns one database or collection is noted; any other ends the scan. */
static ht_code skip_or_fail(ht_milvus_ref ref, ht_listing *listing, const ht_error *err) {
    ht_milvus_cause cause = ht_milvus_last_cause();
    if (cause == HT_MILVUS_NOT_FOUND) /* dropped since it was listed */
        return HT_OK;
    if (err->code == HT_EUNAVAILABLE || err->code == HT_ECANCELLED ||
        cause == HT_MILVUS_UNAUTHENTICATED)
        return err->code;
    if (cause != HT_MILVUS_DENIED)
        listing->error = *err;
    ht_strings_add(cause == HT_MILVUS_DENIED ? &listing->denied : &listing->unread, "%s%s%s",
                   ref.database, ref.collection ? "." : "", ref.collection ? ref.collection : "");
    return HT_OK;
}

static ht_code scan_collection(ht_milvus_ref ref, const ht_options *defaults, ht_listing *listing,
                               ht_error *err) {
    ht_milvus_collection collection;
    bool unresponsive;
    ht_code code = ht_signals_describe(ref, &defaults->servers, &collection, &unresponsive, err);
    if (unresponsive) {
        listing->error = *err;
        ht_strings_add(&listing->unresponsive, "%s.%s", ref.database, ref.collection);
        return HT_OK;
    }
    if (code != HT_OK)
        return skip_or_fail(ref, listing, err);
    const ht_milvus_pairs *properties = &collection.properties;
    for (size_t i = 0; i < properties->keys.count; i++) {
        const char *property = properties->keys.items[i], *text = properties->values.items[i];
        /* An older server cannot delete a property, so an empty one is a withdrawn one. */
        if (!*text || (strcmp(property, HT_REQUEST_PROPERTY) != 0 &&
                       !ht_text_starts_with(property, HT_REQUEST_PROPERTY ".")))
            continue;
        char *key = ht_format("%s.%s%s", ref.database, ref.collection,
                              property + strlen(HT_REQUEST_PROPERTY));
        ht_listing_add(listing, ht_request_make(HT_FROM_PROPERTY, key, text, defaults));
        free(key);
    }
    ht_milvus_collection_free(&collection);
    return HT_OK;
}

static ht_code scan_database(ht_milvus_ref ref, const ht_options *defaults, ht_listing *listing,
                             ht_error *err) {
    ht_strings names = {0};
    ht_code code = ht_milvus_list_collections(ref, &names, err);
    if (code == HT_EUNAVAILABLE) {
        listing->error = *err;
        ht_strings_add(&listing->unresponsive, "%s", ref.database);
        code = ht_signals_await_answer(ref, err);
    } else if (code != HT_OK) {
        code = skip_or_fail(ref, listing, err);
    }
    for (size_t i = 0; code == HT_OK && i < names.count; i++) {
        ref.collection = names.items[i];
        code = scan_collection(ref, defaults, listing, err);
    }
    ht_strings_free(&names);
    return code;
}

static void clean_if_due(ht_discovery *self) {
    if (ht_clock_s() < self->next_clean_s)
        return;
    self->next_clean_s = ht_clock_s() + CLEAN_EVERY_S;
    ht_cleanup cleanup = {0};
    ht_error err = {0};
    ht_code code = ht_job_clean(&self->scan_options, &self->ending, &cleanup, &err);
    ht_metrics_note(self->context->metrics, HT_ERRORS_SWEEP, code, &err);
    for (size_t i = 0; i < cleanup.dropped.count; i++)
        ht_log(HT_LOG_INFO, "Dropped %s, which a dead run had left", cleanup.dropped.items[i]);
    ht_cleanup_free(&cleanup);
}

/* Finds the requests among the properties of every collection. */
static ht_code scan(ht_discovery *self, ht_listing *listing, ht_error *err) {
    const ht_options *defaults = self->context->options;
    if (!self->milvus)
        HT_TRY(ht_connect(&self->scan_options.servers, &self->ending, &self->milvus, err));
    clean_if_due(self);
    ht_milvus_ref ref = {.milvus = self->milvus, .stop = &self->ending};
    ht_strings databases = {0};
    ht_code code = ht_milvus_list_databases(ref, &databases, err);
    if (code != HT_OK && ht_milvus_last_cause() == HT_MILVUS_DENIED) {
        listing->only_database = ht_strdup(defaults->workload.database);
        ht_strings_add(&databases, "%s", defaults->workload.database);
        code = HT_OK;
    }
    for (size_t i = 0; code == HT_OK && i < databases.count; i++) {
        ref.database = databases.items[i];
        code = scan_database(ref, defaults, listing, err);
    }
    ht_strings_free(&databases);
    HT_TRY(code);
    ht_listing_finish(listing);
    if (listing->denied.count > self->denied)
        ht_log(HT_LOG_WARNING, "Milvus does not let us read %zu databases or collections, like %s",
               listing->denied.count, listing->denied.items[0]);
    self->denied = listing->denied.count;
    return HT_OK;
}

static ht_code scan_and_deliver(ht_discovery *self) {
    pthread_mutex_lock(&self->lock);
    atomic_store(&self->wake.requested, false);
    ht_listing listing = {.as_of_s = self->scan_began_s = ht_clock_s()};
    pthread_mutex_unlock(&self->lock);

    ht_error err = {0};
    ht_code code = scan(self, &listing, &err);
    if (code != HT_OK) {
        ht_listing_free(&listing);
        listing = (ht_listing){.tried = true, .error = err};
        ht_milvus_close(self->milvus); /* so that the next try need not wait for gRPC's back-off */
        self->milvus = NULL;
    }
    ht_metrics_note(self->context->metrics, HT_ERRORS_MILVUS, listing.error.code, &listing.error);
    pthread_mutex_lock(&self->lock);
    ht_listing_free(&self->properties);
    self->properties = listing;
    pthread_mutex_unlock(&self->lock);
    return code;
}

static void *scan_milvus(void *argument) {
    ht_discovery *self = argument;
    self->scan_options = *self->context->options;
    const ht_operator_options *operating = &self->scan_options.operating;
    if (!operating->once) /* the next poll is the retry */
        self->scan_options.servers.retry_for_s =
            fmin(self->scan_options.servers.retry_for_s, RECONNECT_S);
    while (ht_stop_check(&self->ending, NULL) == HT_OK) {
        bool ok = scan_and_deliver(self) == HT_OK;
        ht_sleep_long(fmin(operating->poll_interval_s, ok ? INFINITY : RECONNECT_S), &self->wake);
    }
    ht_milvus_close(self->milvus);
    return NULL;
}

ht_code ht_discovery_start(const ht_context *context, ht_discovery **out, ht_error *err) {
    ht_discovery *self = ht_alloc(1, sizeof *self);
    self->context = context;
    self->wake.parent = &self->ending;
    pthread_mutex_init(&self->lock, NULL);
    void *(*const bodies[])(void *) = {watch, scan_milvus};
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
        atomic_store(&discovery->wake.requested, true);
    pthread_mutex_unlock(&discovery->lock);
}
