#include "engine/scratch.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/log.h"
#include "common/memory.h"
#include "milvus_client/nodes.h"

#define HEARTBEAT_S 30
#define DROP_WITHIN_S 20 /* fits a Pod's default grace period */
#define EXPLAIN_WITHIN_S 2

struct ht_scratch {
    ht_milvus *milvus;
    char database[256], run_id[40];
    ht_strings groups; /* the resource groups that the database sets */
    char names[HT_SCRATCH_SLOTS][80];
    size_t slots;
    size_t created; /* counts a creation of unknown outcome too */
    ht_scratch_work work[HT_SCRATCH_SLOTS];
    ht_milvus_field fields[HT_SCRATCH_FIELDS];
    pthread_t heart;
    bool beating;
    ht_stop heart_stop;
};

ht_milvus_ref ht_scratch_ref(const ht_scratch *scratch, size_t slot, const ht_stop *stop) {
    return (ht_milvus_ref){scratch->milvus, scratch->database, scratch->names[slot], stop};
}

size_t ht_scratch_slots(const ht_scratch *scratch) {
    return scratch->slots;
}

const ht_milvus_field *ht_scratch_fields(const ht_scratch *scratch) {
    return scratch->fields;
}

const char *ht_scratch_resource_group(const ht_scratch *scratch) {
    return scratch->groups.count ? scratch->groups.items[0] : NULL;
}

ht_scratch_work *ht_scratch_work_of(ht_scratch *scratch, size_t slot) {
    return &scratch->work[slot];
}

/* Milvus may speak of a missing index, database or load instead, so we look for ourselves. */
void ht_scratch_explain(const ht_scratch *scratch, ht_error *err) {
    if (err->code != HT_EINPUT && err->code != HT_EREFUSED)
        return;
    ht_stop limit = {.deadline_s = ht_clock_s() + EXPLAIN_WITHIN_S};
    for (size_t slot = 0; slot < scratch->slots; slot++) {
        ht_milvus_collection collection;
        ht_error ignored;
        ht_code code =
            ht_milvus_describe(ht_scratch_ref(scratch, slot, &limit), &collection, &ignored);
        ht_milvus_collection_free(&collection);
        if (code != HT_OK && ht_milvus_last_cause() == HT_MILVUS_NOT_FOUND) {
            ht_error_set(err, HT_EUNAVAILABLE,
                         "run it again; `clean` or `tune` on another host drops the scratch data "
                         "of a run that was paused or cut off for 3 minutes",
                         "the scratch collection %s.%s was dropped while this run was using it",
                         scratch->database, scratch->names[slot]);
            return;
        }
    }
}

static void *beat(void *argument) {
    ht_scratch *scratch = argument;
    while (ht_sleep(HEARTBEAT_S, &scratch->heart_stop, NULL) == HT_OK) {
        for (size_t slot = 0; slot < scratch->slots; slot++) {
            ht_error err;
            ht_code code =
                ht_ownership_renew(ht_scratch_ref(scratch, slot, &scratch->heart_stop), &err);
            if (code != HT_OK && code != HT_ECANCELLED &&
                ht_milvus_last_cause() != HT_MILVUS_NOT_FOUND) /* the run reports that itself */
                ht_log(HT_LOG_WARNING, "cannot renew the scratch data's heartbeat: %s",
                       err.message);
        }
    }
    return NULL;
}

static ht_code choose_database(ht_scratch *scratch, const ht_scratch_config *config,
                               ht_error *err) {
    ht_text_copy(scratch->database, sizeof scratch->database, config->database);
    ht_milvus_ref ref = {config->milvus, config->database, NULL, config->stop};
    ht_code code = ht_milvus_create_database(ref, err);
    if (code != HT_EREFUSED)
        return code;
    ht_notice(config->notices, "scratch-database",
              "Trials ran in the database %s, since the scratch database %s could not be "
              "made (%s).",
              config->fallback_database, config->database, err->message);
    ht_text_copy(scratch->database, sizeof scratch->database, config->fallback_database);
    return HT_OK;
}

static ht_code create_next(ht_scratch *scratch, ht_error *err) {
    /* Not cut short by a stop: a creation still in flight could land after our drop. */
    ht_milvus_ref ref = ht_scratch_ref(scratch, scratch->created++, NULL);
    ht_milvus_pairs properties = {0};
    ht_ownership_mark(&properties, scratch->run_id, ref.collection);
    ht_milvus_pairs_set(&properties, "collection.autocompaction.enabled", "false");
    ht_code code =
        ht_milvus_create_collection(ref, scratch->fields, HT_SCRATCH_FIELDS, &properties, err);
    ht_milvus_pairs_free(&properties);
    if (code != HT_OK && ht_milvus_last_cause() == HT_MILVUS_DENIED)
        scratch->created--;
    return code;
}

/* The names hold this run's random id, and were created by this process with its mark. */
static ht_code drop_all(ht_scratch *scratch, ht_error *err) {
    ht_stop limit = {.deadline_s = ht_clock_s() + DROP_WITHIN_S};
    ht_scratch_wait waits[HT_SCRATCH_SLOTS];
    for (size_t slot = 0; slot < scratch->created; slot++)
        waits[slot] = (ht_scratch_wait){.ref = ht_scratch_ref(scratch, slot, &limit),
                                        .work = scratch->work[slot]};
    ht_scratch_work_await(waits, scratch->created);
    ht_code code = HT_OK;
    for (; scratch->created > 0; scratch->created--) {
        ht_scratch_wait *wait = &waits[scratch->created - 1];
        if (wait->outcome.code != HT_OK ||
            ht_milvus_drop_collection(wait->ref, &wait->outcome) != HT_OK) {
            *err = wait->outcome;
            code = err->code;
        }
    }
    if (code == HT_EBUDGET)
        return ht_fail(err, HT_EUNAVAILABLE, NULL, "Milvus did not answer in %d s", DROP_WITHIN_S);
    return code;
}

static ht_code sweep(ht_scratch *scratch, const ht_stop *stop, bool *rival, ht_error *err) {
    ht_cleanup cleanup = {0};
    ht_milvus_ref ref = {scratch->milvus, scratch->database, NULL, stop};
    ht_code code = ht_ownership_clean(ref, scratch->run_id, &cleanup, err);
    for (size_t i = 0; i < cleanup.dropped.count; i++)
        ht_log(HT_LOG_INFO, "Dropped %s, which a dead run had left", cleanup.dropped.items[i]);
    for (size_t i = 0; i < cleanup.busy.count; i++)
        ht_log(HT_LOG_WARNING, "%s, which a dead run had left, stays for `hnswtune clean`: %s",
               cleanup.busy.items[i], cleanup.busy_causes.items[i]);
    *rival = cleanup.alive.count > 0;
    ht_cleanup_free(&cleanup);
    return code;
}

/* Milvus has no lock. So look, create, and look again: of two that start together, at least one
 * sees the other and steps back for a random time. */
static ht_code take_turn(ht_scratch *scratch, const ht_stop *stop, ht_error *err) {
    ht_random random = {ht_random_unique()};
    for (bool told = false;; told = true) {
        bool rival;
        HT_TRY(sweep(scratch, stop, &rival, err));
        if (!rival) {
            HT_TRY(create_next(scratch, err));
            HT_TRY(ht_ownership_find_rival(ht_scratch_ref(scratch, 0, stop), scratch->run_id,
                                           &rival, err));
            if (!rival)
                return HT_OK;
            HT_TRY(drop_all(scratch, err));
        }
        if (!told)
            ht_log(HT_LOG_INFO, "Waiting for another run of hnswtune on this Milvus to end");
        ht_code code = ht_sleep(1 + 2 * ht_random_uniform(&random), stop, err);
        if (code == HT_EBUDGET)
            return ht_fail(err, HT_EUNAVAILABLE, "try again when it has ended, or raise --budget",
                           "another run of hnswtune used this Milvus for the whole budget");
        HT_TRY(code);
    }
}

/* Milvus itself would say so only at the first build, when all the rows have been copied. */
static ht_code check_has_hnsw(const ht_scratch_config *config, ht_error *err) {
    if (config->space.type != HT_BINARY || !ht_milvus_is_at_least(config->milvus, 205, 0) ||
        ht_milvus_is_at_least(config->milvus, 206, 3))
        return HT_OK;
    return ht_fail(err, HT_EINPUT,
                   "`hnswtune audit` measures the index in service; to build HNSW, upgrade to "
                   "Milvus 2.6.3 or later",
                   "Milvus %s has no HNSW for binary vectors", ht_milvus_version(config->milvus));
}

ht_code ht_scratch_claim(const ht_scratch_config *config, ht_scratch **out, ht_error *err) {
    HT_TRY(check_has_hnsw(config, err));
    ht_scratch *scratch = ht_alloc(1, sizeof *scratch);
    scratch->milvus = config->milvus;
    scratch->slots = config->with_merged ? HT_SCRATCH_SLOTS : HT_MAX_INDEXES;
    ht_text_copy(scratch->run_id, sizeof scratch->run_id, config->run_id);
    for (size_t slot = 0; slot < scratch->slots; slot++)
        snprintf(scratch->names[slot], sizeof scratch->names[slot], HT_SCRATCH_PREFIX "%.39s_%zu",
                 config->run_id, slot);
    scratch->fields[HT_SCRATCH_KEY] =
        (ht_milvus_field){.name = "id", .kind = HT_FIELD_INT64, .primary = true};
    scratch->fields[HT_SCRATCH_VECTOR] = (ht_milvus_field){.name = "vector",
                                                           .kind = HT_FIELD_DENSE,
                                                           .vector_type = config->space.type,
                                                           .dim = config->space.dim};
    scratch->fields[HT_SCRATCH_MATCHES] =
        (ht_milvus_field){.name = "matches", .kind = HT_FIELD_BOOL};

    ht_code code = choose_database(scratch, config, err);
    if (code == HT_OK)
        code = ht_milvus_database_groups(ht_scratch_ref(scratch, 0, config->stop), &scratch->groups,
                                         err);
    if (code == HT_OK)
        code = take_turn(scratch, config->stop, err);
    while (code == HT_OK && scratch->created < scratch->slots)
        code = create_next(scratch, err);
    if (code == HT_OK) {
        scratch->beating = pthread_create(&scratch->heart, NULL, beat, scratch) == 0;
        if (!scratch->beating)
            code = ht_fail(err, HT_EINTERNAL, "raise the limit on memory or on processes",
                           "cannot start a thread: out of memory, or too many threads");
    }
    if (code != HT_OK) {
        ht_wrap(err, "making scratch collections in the database %s", scratch->database);
        ht_scratch_free(scratch);
        return code;
    }
    *out = scratch;
    return HT_OK;
}

void ht_scratch_free(ht_scratch *scratch) {
    if (!scratch)
        return;
    atomic_store(&scratch->heart_stop.requested, true);
    if (scratch->beating)
        pthread_join(scratch->heart, NULL);
    ht_error err;
    if (drop_all(scratch, &err) != HT_OK)
        ht_log(HT_LOG_WARNING,
               "scratch data is left in the database %s (%s); the next run or `hnswtune clean` "
               "drops it",
               scratch->database, err.message);
    ht_strings_free(&scratch->groups);
    free(scratch);
}
