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
#include "common/units.h"

static const char owner_key[] = "hnswtune-owner";
static const char heartbeat_key[] = "hnswtune-heartbeat";
static const char process_key[] = "hnswtune-process";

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

static bool process_is_gone(const char *process) {
    char *scope = process ? process_scope() : NULL;
    int64_t pid;
    ht_error ignored;
    bool gone = scope && ht_text_starts_with(process, scope) &&
                ht_parse_integer(process + strlen(scope), 1, INT_MAX, &pid, &ignored) == HT_OK &&
                kill((pid_t)pid, 0) != 0 && errno == ESRCH;
    free(scope);
    return gone;
}

static ht_shown heartbeat_now(void) {
    ht_shown now;
    snprintf(now.text, sizeof now.text, "%.0f", ht_clock_unix_s());
    return now;
}

void ht_ownership_mark(ht_milvus_pairs *properties, const char *run_id, const char *name) {
    char *owner = ht_format("%s/%s", run_id, name), *scope = process_scope();
    ht_milvus_pairs_set(properties, owner_key, owner);
    ht_milvus_pairs_set(properties, heartbeat_key, heartbeat_now().text);
    if (scope) {
        char *process = ht_format("%s%ld", scope, (long)getpid());
        ht_milvus_pairs_set(properties, process_key, process);
        free(process);
    }
    free(scope);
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
    if (now_unix_s - beat_s > HT_HEARTBEAT_EXPIRY_S ||
        process_is_gone(ht_milvus_pairs_get(properties, process_key)))
        return HT_OWNER_DEAD;
    return HT_OWNER_ALIVE;
}

static ht_code clean_collection(ht_milvus_ref ref, const char *run_id, ht_cleanup *out,
                                ht_error *err) {
    ht_milvus_collection collection = {0};
    ht_code code = ht_milvus_describe(ref, &collection, err);
    ht_owner owner = HT_OWNER_NONE;
    if (code == HT_OK && strcmp(collection.name, ref.collection) == 0) /* never via an alias */
        owner =
            ht_ownership_judge(&collection.properties, collection.name, run_id, ht_clock_unix_s());
    ht_milvus_collection_free(&collection);
    if (owner == HT_OWNER_DEAD)
        code = ht_milvus_drop_collection(ref, err);
    if (code != HT_OK) /* its own run may have dropped it since the listing */
        return ht_milvus_last_cause() == HT_MILVUS_NOT_FOUND ? HT_OK : code;
    if (owner == HT_OWNER_DEAD || owner == HT_OWNER_ALIVE)
        ht_strings_add(owner == HT_OWNER_DEAD ? &out->dropped : &out->alive, "%s.%s", ref.database,
                       ref.collection);
    return HT_OK;
}

ht_code ht_ownership_clean(ht_milvus_ref ref, const char *run_id, ht_cleanup *out, ht_error *err) {
    ht_strings names = {0};
    ht_code code = ht_milvus_list_collections(ref, &names, err);
    for (size_t i = 0; code == HT_OK && i < names.count; i++) {
        /* The prefix only saves describing every collection; the mark decides. */
        ref.collection = names.items[i];
        if (ht_text_starts_with(ref.collection, HT_SCRATCH_PREFIX))
            code = clean_collection(ref, run_id, out, err);
    }
    ht_strings_free(&names);
    return code;
}

void ht_cleanup_free(ht_cleanup *cleanup) {
    ht_strings_free(&cleanup->dropped);
    ht_strings_free(&cleanup->alive);
}
