#include "workload/blas.h"

#include <cblas.h>
#include <sched.h>
#include <semaphore.h>
#include <stdbool.h>

#include "common/memory.h"
#include "workload/parallel.h"

#define BUFFER_BYTES (129 * HT_MIB) /* what OpenBLAS maps on x86-64, and a page more */
#define LIMIT_PER_BUFFER (8 * BUFFER_BYTES)

/* Its pool of buffers, which its headers leave out. A buffer that is freed stays mapped. */
__attribute__((weak)) void *blas_memory_alloc(int position);
__attribute__((weak)) void blas_memory_free(void *buffer);

static cpu_set_t processors; /* empty unless they were narrowed */
static bool rationed;
static size_t buffer_count;
static sem_t free_buffers;

/* It starts a thread for each further processor that it sees. The environment cannot be changed
 * this early, but what it sees can. */
void ht_blas_before_loading(void) {
    int current = ht_memory_limit() ? sched_getcpu() : -1;
    if (current < 0 || sched_getaffinity(0, sizeof processors, &processors) != 0)
        return;
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET((size_t)current, &one);
    sched_setaffinity(0, sizeof one, &one);
}

void ht_blas_after_loading(void) {
    if (CPU_COUNT(&processors) > 0)
        sched_setaffinity(0, sizeof processors, &processors);
    size_t limit = ht_memory_limit();
    if (!limit || !blas_memory_alloc || !blas_memory_free)
        return;
    size_t useful = (size_t)HT_MIN(ht_processor_count(), HT_MAX_THREADS);
    size_t wanted = HT_CLAMP(limit / LIMIT_PER_BUFFER, 1, useful);
    void *buffers[HT_MAX_THREADS];
    size_t count = 0;
    while (count < wanted && ht_memory_has_room(BUFFER_BYTES))
        buffers[count++] = blas_memory_alloc(0);
    for (size_t i = 0; i < count; i++)
        blas_memory_free(buffers[i]);
    buffer_count = count;
    rationed = sem_init(&free_buffers, 0, (unsigned)count) == 0;
}

int ht_processor_count(void) {
    /* OpenBLAS may remember the one processor that it was shown. */
    return CPU_COUNT(&processors) > 0 ? CPU_COUNT(&processors) : openblas_get_num_procs();
}

void ht_blas_dot_products(const float *a, size_t a_count, const float *b, size_t b_count,
                          size_t dim, float *out) {
    if (rationed && buffer_count == 0)
        ht_out_of_memory();
    while (rationed && sem_wait(&free_buffers) != 0)
        continue; /* a signal came */
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (blasint)a_count, (blasint)b_count,
                (blasint)dim, 1, a, (blasint)dim, b, (blasint)dim, 0, out, (blasint)b_count);
    if (rationed)
        sem_post(&free_buffers);
}
