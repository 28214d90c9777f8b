#include "engine/ownership.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/memory.h"
#include "common/random.h"
#include "common/text.h"
#include "common/units.h"
#include "engine/scratch_work.h"

/* Names a process and a thread, so that another process on their host can tell if they live. */

typedef enum { HT_LIVENESS_UNKNOWN, HT_LIVENESS_ALIVE, HT_LIVENESS_GONE } ht_liveness;

/* Fields of /proc/PID/stat, counted from 1. */
enum { STATE_FIELD = 3, START_FIELD = 22 };

/* Names the set of processes whose ids mean the same as ours, as "HASH/". NULL if unknown. */
static char *process_scope(void) {
    char *boot_id = NULL, host[256] = "";
    struct stat pid_namespace;
    ht_error ignored;
    if (stat("/proc/self/ns/pid", &pid_namespace) != 0 || gethostname(host, sizeof host - 1) != 0 ||
        ht_text_read_file("/proc/sys/kernel/random/boot_id", 64, &boot_id, &ignored) != HT_OK)
        return NULL;
    uint64_t hash = ht_hash(host, strlen(host), (uint64_t)pid_namespace.st_ino);
    hash = ht_hash(boot_id, strlen(boot_id), hash);
    free(boot_id);
    return ht_format("%016llx/", (unsigned long long)hash);
}

/* "TID/START", or NULL if it cannot be read. A zombie has ended, though it is still listed. */
static char *name_thread(long pid, long tid, bool *ended) {
    char path[80], *status = NULL;
    ht_error ignored;
    snprintf(path, sizeof path, "/proc/%ld/task/%ld/stat", pid, tid);
    if (ht_text_read_file(path, 4 * HT_KIB, &status, &ignored) != HT_OK) {
        *ended = access(path, F_OK) != 0 && errno == ENOENT;
        snprintf(path, sizeof path, "/proc/%ld/task", pid);
        *ended = *ended && access(path, F_OK) == 0; /* else /proc hides that user from us */
        return NULL;
    }
    const char *space = strrchr(status, ')'); /* the end of the program's name, the second field */
    for (int field = STATE_FIELD; space && field <= START_FIELD; field++) {
        space = strchr(space + 1, ' ');
        if (space && field == STATE_FIELD)
            *ended = space[1] == 'Z';
    }
    char *name = space ? ht_format("%ld/%.*s", tid, (int)strcspn(space + 1, " "), space + 1) : NULL;
    free(status);
    return name;
}

/* The caller's own, which it frees. NULL where /proc does not tell. */
static char *liveness_process(void) {
    char *scope = process_scope();
    char *process = scope ? ht_format("%s%ld", scope, (long)getpid()) : NULL;
    free(scope);
    return process;
}

/* TID/START */
static char *liveness_thread(void) {
    bool ended;
    return name_thread(getpid(), gettid(), &ended);
}

/* Either may be NULL. Ids are used again, so a process alone is never known to be alive. */
static ht_liveness liveness_of(const char *process, const char *thread) {
    char *scope = process ? process_scope() : NULL;
    int64_t pid;
    ht_error ignored;
    bool here = scope && ht_text_starts_with(process, scope) &&
                ht_parse_integer(process + strlen(scope), 1, INT_MAX, &pid, &ignored) == HT_OK;
    free(scope);
    if (!here)
        return HT_LIVENESS_UNKNOWN;
    if (kill((pid_t)pid, 0) != 0 && errno == ESRCH)
        return HT_LIVENESS_GONE;
    long tid = thread ? strtol(thread, NULL, 10) : 0;
    if (tid <= 0)
        return HT_LIVENESS_UNKNOWN;
    bool ended = false;
    char *found = name_thread((long)pid, tid, &ended);
    bool same = found && strcmp(found, thread) == 0;
    free(found);
    /* Another start is no proof of death: each time namespace sees its own. */
    return ended ? HT_LIVENESS_GONE : same ? HT_LIVENESS_ALIVE : HT_LIVENESS_UNKNOWN;
}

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
    char *process = liveness_process(), *thread = liveness_thread();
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
    ht_liveness seen = liveness_of(ht_milvus_pairs_get(properties, process_key),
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
