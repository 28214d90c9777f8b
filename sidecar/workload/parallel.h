/* Shares tasks among threads that exist only meanwhile, so that none can disturb a later timing. */
#ifndef HT_WORKLOAD_PARALLEL_H
#define HT_WORKLOAD_PARALLEL_H

#include <stddef.h>

#define HT_MAX_THREADS 16

/* `thread` is below the count of threads, and no two running tasks share it. */
typedef void ht_task(void *context, size_t task, size_t thread);

/* Runs each task once and waits for them all. The caller's thread is one of `threads`. */
void ht_parallel_run(size_t threads, size_t tasks, ht_task *run, void *context);

#endif
