#include "operator/kube/lease.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"

/* As shares of the duration. The leader stops a third of it before a standby may start. */
#define LEAD_FOR (2.0 / 3)
#define TRY_EVERY (1.0 / 5)
#define RELEASE_WITHIN_S 2

struct ht_lease {
    ht_lease_config config;
    char *path;
    pthread_t thread;
    ht_stop ending, lost;

    /* Only the Lease's thread uses these. Expiry is judged by our clock, since hosts' clocks
     * differ. */
    cJSON *seen;
    ht_http_session *session;
    double changed_s, holder_since_s;

    pthread_mutex_t lock; /* guards the rest */
    double held_until_s, answered_s;
    ht_lease_status status;
};

static const char *holder_of(const cJSON *object) {
    return ht_json_string(ht_json_get(object, "spec"), "holderIdentity", "");
}

static bool is_ours(const ht_lease *lease) {
    return strcmp(holder_of(lease->seen), lease->config.identity) == 0;
}

static void observe(ht_lease *lease, cJSON *object) {
    if (!cJSON_Compare(ht_json_get(lease->seen, "spec"), ht_json_get(object, "spec"), true))
        lease->changed_s = ht_clock_s();
    if (strcmp(holder_of(lease->seen), holder_of(object)) != 0)
        lease->holder_since_s = ht_clock_s();
    cJSON_Delete(lease->seen);
    lease->seen = object;
}

static ht_code exchange(ht_lease *lease, const cJSON *body, const ht_stop *stop, int *status,
                        ht_error *err) {
    ht_kube_call call = {.method = body ? "PUT" : "GET",
                         .group = "apis/coordination.k8s.io/v1",
                         .path = lease->path,
                         .body = body,
                         .stop = stop,
                         .session = lease->session};
    cJSON *reply;
    ht_code code = ht_kube_send(lease->config.kube, &call, &reply, err);
    *status = call.status;
    if (code != HT_OK && (body || call.status != 404))
        return code;
    observe(lease, reply);
    return HT_OK;
}

/* Conditional on the version last seen. A NULL holder gives the Lease up. */
static ht_code write_holder(ht_lease *lease, const char *holder, const ht_stop *stop, int *status,
                            ht_error *err) {
    const cJSON *before = ht_json_get(lease->seen, "spec");
    cJSON *object = lease->seen
                        ? ht_allocated(cJSON_Duplicate(lease->seen, true))
                        : ht_kube_object("coordination.k8s.io/v1", "Lease", lease->config.name);
    cJSON_DeleteItemFromObjectCaseSensitive(object, "spec");
    cJSON *spec = ht_allocated(cJSON_AddObjectToObject(object, "spec"));
    ht_timestamp now = ht_clock_format(ht_clock_unix_s(), 6);
    double transitions = ht_json_number(before, "leaseTransitions") + !is_ours(lease);
    ht_json_add_string(spec, "holderIdentity", holder);
    ht_json_add_number(spec, "leaseDurationSeconds", holder ? ceil(lease->config.duration_s) : 1,
                       0);
    ht_json_add_string(spec, "acquireTime",
                       is_ours(lease) ? ht_json_string(before, "acquireTime", now.text) : now.text);
    ht_json_add_string(spec, "renewTime", now.text);
    ht_json_add_number(spec, "leaseTransitions", isfinite(transitions) ? transitions : 0, 0);
    ht_code code = exchange(lease, object, stop, status, err);
    cJSON_Delete(object);
    return code;
}

static bool is_free(const ht_lease *lease) {
    double duration_s = ht_json_number(ht_json_get(lease->seen, "spec"), "leaseDurationSeconds");
    return !*holder_of(lease->seen) || ht_clock_s() - lease->changed_s >=
                                           (duration_s > 0 ? duration_s : lease->config.duration_s);
}

typedef enum { NOT_OURS, RENEWED, TAKEN_OVER } claim;

static ht_code try_to_hold(ht_lease *lease, const ht_stop *stop, claim *out, ht_error *err) {
    const char *identity = lease->config.identity;
    int status = 0;
    *out = RENEWED;
    if (is_ours(lease)) {
        ht_code code = write_holder(lease, identity, stop, &status, err);
        if (code == HT_OK || (status != 409 && status != 404 && status != 422))
            return code;
    }
    HT_TRY(exchange(lease, NULL, stop, &status, err));
    *out = is_ours(lease) ? RENEWED : is_free(lease) ? TAKEN_OVER : NOT_OURS;
    if (*out == NOT_OURS)
        return HT_OK;
    ht_code code = write_holder(lease, identity, stop, &status, err);
    if (*out == TAKEN_OVER && (status == 409 || status == 422)) { /* another was quicker */
        *out = NOT_OURS;
        return HT_OK;
    }
    return code;
}

static void renew_or_acquire(ht_lease *lease) {
    double started_s = ht_clock_s(), lead_s = LEAD_FOR * lease->config.duration_s;
    bool leading = started_s < lease->held_until_s;
    atomic_store(&lease->lost.requested, !leading);
    ht_stop limit = {.deadline_s = leading ? lease->held_until_s : started_s + lead_s,
                     .parent = &lease->ending};
    ht_error err = {0};
    claim got;
    ht_code code = try_to_hold(lease, &limit, &got, &err);
    lease->config.attempted(lease->config.argument, code, &err);

    pthread_mutex_lock(&lease->lock);
    lease->status.error = code == HT_OK ? (ht_error){0} : err;
    lease->status.term += got == TAKEN_OVER; /* also if the write failed: it may have landed */
    if (code == HT_OK) {
        lease->answered_s = ht_clock_s();
        lease->held_until_s = got == NOT_OURS ? 0 : started_s + lead_s;
        lease->status.other_leader_alive =
            got == NOT_OURS && lease->changed_s - lease->holder_since_s > lease->config.duration_s;
    }
    atomic_store(&lease->lost.requested, ht_clock_s() >= lease->held_until_s);
    pthread_mutex_unlock(&lease->lock);
}

static void *run(void *argument) {
    ht_lease *lease = argument;
    double pause_s;
    do {
        renew_or_acquire(lease);
        double left_s = lease->held_until_s - ht_clock_s();
        pause_s = fmin(TRY_EVERY * lease->config.duration_s, left_s > 0 ? left_s : INFINITY);
    } while (ht_sleep_long(pause_s, &lease->ending) == HT_OK);
    return NULL;
}

static void free_lease(ht_lease *lease) {
    pthread_mutex_destroy(&lease->lock);
    cJSON_Delete(lease->seen);
    ht_http_session_free(lease->session);
    free(lease->path);
    free(lease);
}

ht_code ht_lease_start(ht_lease_config config, const ht_stop *parent, ht_lease **out,
                       ht_error *err) {
    ht_lease *lease = ht_alloc(1, sizeof *lease);
    *lease = (ht_lease){.config = config,
                        .path = ht_format("leases/%s", config.name),
                        .session = ht_http_session_new(),
                        .lost = {.requested = true, .parent = parent},
                        .answered_s = ht_clock_s()};
    pthread_mutex_init(&lease->lock, NULL);
    if (pthread_create(&lease->thread, NULL, run, lease) != 0) {
        free_lease(lease);
        return ht_fail(err, HT_EINTERNAL, NULL, "cannot start a thread");
    }
    *out = lease;
    return HT_OK;
}

void ht_lease_end(ht_lease *lease) {
    atomic_store(&lease->ending.requested, true);
    pthread_join(lease->thread, NULL);
    ht_stop limit = {.deadline_s = ht_clock_s() + RELEASE_WITHIN_S};
    ht_error ignored; /* a Lease that is not released expires */
    int status;
    /* Read first: a renewal that was cut short may have landed. */
    if (is_ours(lease) && exchange(lease, NULL, &limit, &status, &ignored) == HT_OK &&
        is_ours(lease))
        write_holder(lease, NULL, &limit, &status, &ignored);
    free_lease(lease);
}

ht_lease_status ht_lease_get_status(ht_lease *lease) {
    pthread_mutex_lock(&lease->lock);
    ht_lease_status status = lease->status;
    status.held = ht_clock_s() < lease->held_until_s;
    status.failing_s = status.error.code == HT_OK ? 0 : ht_clock_s() - lease->answered_s;
    pthread_mutex_unlock(&lease->lock);
    return status;
}

const ht_stop *ht_lease_stop(const ht_lease *lease) {
    return &lease->lost;
}
