#include "run/run.h"

void ht_run_step(const ht_run *run, double done, const char *format, ...) {
    if (!run->hooks->step)
        return;
    ht_text doing = {0};
    va_list args;
    va_start(args, format);
    ht_text_vadd(&doing, format, args);
    va_end(args);
    run->hooks->step(run->hooks->context, doing.data, done);
    ht_text_free(&doing);
}

ht_stop ht_run_budget(const ht_run *run) {
    return (ht_stop){.deadline_s = run->started_s + run->search->budget_s, .parent = run->stop};
}

ht_serving ht_run_serving(const ht_run *run) {
    return (ht_serving){(size_t)run->workload->batch, (size_t)run->workload->concurrency};
}
