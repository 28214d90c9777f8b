#include "engine/ownership.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/units.h"
#include "engine/liveness.h"
#include "engine/scratch_work.h"

static const char owner_key[] = "hnswtune-owner";
static const char heartbeat_key[] = "hnswtune-heartbeat";
static const char process_key[] = "hnswtune-process";
static const char thread_key[] = "hnswtune-thread";

static ht_shown heartbeat_now(void) {
    ht_shown now;
    snprintf(now.text, sizeof now.text, "%.0f", ht_clock_unix_s());
    return now;
}

void ht_ownership_mark(ht_milvus_pairs *properties, const char *run_id, const char *name) {
    char *owner = ht_format("%s/%s", run_id, name);
    char *process = ht_liveness_process(), *thread = ht_liveness_thread();
    ht_milvus_pairs_set(properties, owner_key, owner);
    ht_milvus_pairs_set(properties, heartbeat_key, heartbeat_now().text);
    if (process)
        ht_milvus_pairs_set(properties, process_key, process);
    if (process && thread)
        ht_milvus_pairs_set(properties, thread_key, thread);
    free(thread);
    free(process);
    free(owner);
}

ht_code ht_ownership_renew(ht_milvus_ref ref, ht_error *err) {
    return ht_milvus_set_property(ref, heartbeat_key, heartbeat_now().text, err);
}

ht_owner ht_ownership_judge(const ht_milvus_pairs *properties, const char *name, const char *run_id,
                            double now_unix_s) {
    const char *owner = ht_milvus_pairs_get(properties, owner_key);
    const char *heartbeat = ht_milvus_pairs_get(properties, heartbeat_key);
    const char *slash = owner ? strchr(owner, '/') : NULL;
    double beat_s;
    ht_error ignored;
    if (!slash || strcmp(slash + 1, name) != 0 || !heartbeat ||
        ht_parse_number(heartbeat, &beat_s, &ignored) != HT_OK)
        return HT_OWNER_NONE;
    if (run_id && strlen(run_id) == (size_t)(slash - owner) && ht_text_starts_with(owner, run_id))
        return HT_OWNER_SELF;
    ht_liveness seen = ht_liveness_of(ht_milvus_pairs_get(properties, process_key),
                                      ht_milvus_pairs_get(properties, thread_key));
    if (seen != HT_LIVENESS_UNKNOWN)
        return seen == HT_LIVENESS_ALIVE ? HT_OWNER_ALIVE : HT_OWNER_DEAD;
    return now_unix_s - beat_s > HT_HEARTBEAT_EXPIRY_S ? HT_OWNER_DEAD : HT_OWNER_ALIVE;
}

static ht_code inspect(ht_milvus_ref ref, const char *run_id, ht_owner *owner,
                       ht_scratch_work *work, ht_error *err) {
    *owner = HT_OWNER_NONE;
    /* The prefix only saves describing every collection; the mark decides. */
    if (!ht_text_starts_with(ref.collection, HT_SCRATCH_PREFIX))
        return HT_OK;
    ht_milvus_collection collection;
    ht_code code = ht_milvus_describe(ref, &collection, err);
    if (code != HT_OK) /* its own run may have dropped it since the listing */
        return ht_milvus_last_cause() == HT_MILVUS_NOT_FOUND ? HT_OK : code;
    if (strcmp(collection.name, ref.collection) == 0) /* never via an alias */
        *owner =
            ht_ownership_judge(&collection.properties, collection.name, run_id, ht_clock_unix_s());
    *work = ht_scratch_work_left(&collection.properties);
    ht_milvus_collection_free(&collection);
    return HT_OK;
}

typedef struct {
    ht_strings names;
    ht_scratch_wait *dead; /* their refs point into `names` */
    size_t dead_count;
} ownership_survey;

static void add_name(ht_strings *list, ht_milvus_ref ref) {
    ht_strings_add(list, "%s.%s", ref.database, ref.collection);
}

static ht_code take_survey(ht_milvus_ref ref, const char *run_id, ownership_survey *out,
                           ht_strings *alive, ht_error *err) {
    HT_TRY(ht_milvus_list_collections(ref, &out->names, err));
    out->dead = ht_alloc(out->names.count, sizeof *out->dead);
    for (size_t i = 0; i < out->names.count; i++) {
        ref.collection = out->names.items[i];
        ht_owner owner;
        ht_scratch_work work = {0};
        HT_TRY(inspect(ref, run_id, &owner, &work, err));
        if (owner == HT_OWNER_ALIVE)
            add_name(alive, ref);
        if (owner == HT_OWNER_DEAD)
            out->dead[out->dead_count++] = (ht_scratch_wait){.ref = ref, .work = work};
    }
    return HT_OK;
}

static void survey_free(ownership_survey *found) {
    ht_strings_free(&found->names);
    free(found->dead);
}

/* Judges the owner again, since a run that was only paused may have woken during the wait. */
static ht_code drop_awaited(const ht_scratch_wait *wait, const char *run_id, ht_cleanup *out,
                            ht_error *err) {
    ht_owner owner;
    ht_scratch_work ignored;
    HT_TRY(inspect(wait->ref, run_id, &owner, &ignored, err));
    if (owner == HT_OWNER_ALIVE) {
        add_name(&out->alive, wait->ref);
    } else if (owner == HT_OWNER_DEAD && wait->outcome.code != HT_OK) {
        add_name(&out->busy, wait->ref);
        ht_strings_add(&out->busy_causes, "%s", wait->outcome.message);
    } else if (owner == HT_OWNER_DEAD) {
        HT_TRY(ht_milvus_drop_collection(wait->ref, err));
        add_name(&out->dropped, wait->ref);
    }
    return HT_OK;
}

ht_code ht_ownership_clean(ht_milvus_ref ref, const char *run_id, ht_cleanup *out, ht_error *err) {
    ownership_survey found = {0};
    ht_code code = take_survey(ref, run_id, &found, &out->alive, err);
    if (code == HT_OK)
        ht_scratch_work_await(found.dead, found.dead_count);
    for (size_t i = 0; code == HT_OK && i < found.dead_count; i++)
        code = drop_awaited(&found.dead[i], run_id, out, err);
    survey_free(&found);
    return code;
}

ht_code ht_ownership_find_rival(ht_milvus_ref ref, const char *run_id, bool *found, ht_error *err) {
    ownership_survey others = {0};
    ht_strings alive = {0};
    ht_code code = take_survey(ref, run_id, &others, &alive, err);
    *found = alive.count > 0;
    ht_strings_free(&alive);
    survey_free(&others);
    return code;
}

void ht_cleanup_free(ht_cleanup *cleanup) {
    ht_strings_free(&cleanup->dropped);
    ht_strings_free(&cleanup->alive);
    ht_strings_free(&cleanup->busy);
    ht_strings_free(&cleanup->busy_causes);
}
