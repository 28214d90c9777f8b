/* Names a process and a thread, so that another process on their host can tell if they live. */
#ifndef HT_ENGINE_LIVENESS_H
#define HT_ENGINE_LIVENESS_H

typedef enum { HT_LIVENESS_UNKNOWN, HT_LIVENESS_ALIVE, HT_LIVENESS_GONE } ht_liveness;

/* The caller's own, which it frees. NULL where /proc does not tell. */
char *ht_liveness_process(void); /* SCOPE/PID, where SCOPE is a hash of host, boot and namespace */
char *ht_liveness_thread(void);  /* TID/START */

/* Either may be NULL. Ids are used again, so a process alone is never known to be alive. */
ht_liveness ht_liveness_of(const char *process, const char *thread);

#endif
