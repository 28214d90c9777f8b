#include "engine/liveness.h"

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

char *ht_liveness_process(void) {
    char *scope = process_scope();
    char *process = scope ? ht_format("%s%ld", scope, (long)getpid()) : NULL;
    free(scope);
    return process;
}

char *ht_liveness_thread(void) {
    bool ended;
    return name_thread(getpid(), gettid(), &ended);
}

ht_liveness ht_liveness_of(const char *process, const char *thread) {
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
