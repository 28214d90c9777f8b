#include "workload/parallel.h"

#include <pthread.h>
#include <stdatomic.h>

#include "common/memory.h"

typedef struct {
    ht_task *run;
    void *context;
    size_t tasks;
    atomic_size_t next_task, next_thread;
} queue;

static void *work(void *argument) {
    queue *shared = argument;
    size_t thread = atomic_fetch_add(&shared->next_thread, 1);
    for (size_t task; (task = atomic_fetch_add(&shared->next_task, 1)) < shared->tasks;)
        shared->run(shared->context, task, thread);
    return NULL;
}

void ht_parallel_run(size_t threads, size_t tasks, ht_task *run, void *context) {
    queue shared = {.run = run, .context = context, .tasks = tasks};
    pthread_t others[HT_MAX_THREADS];
    size_t wanted = HT_MIN(HT_MIN(threads, tasks), HT_MAX_THREADS), started = 0;
    /* A thread that cannot start only leaves more for the rest. */
    while (started + 1 < wanted && pthread_create(&others[started], NULL, work, &shared) == 0)
        started++;
    work(&shared);
    while (started > 0)
        pthread_join(others[--started], NULL);
}
