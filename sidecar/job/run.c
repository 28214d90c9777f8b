#include "job/run.h"

#include <stdio.h>

#include "common/random.h"
#include "job/journal.h"

ht_code ht_run_begin(ht_run *run, const char *command, const ht_options *options,
                     const ht_job_hooks *hooks, ht_error *err) {
    *run = (ht_run){.options = options,
                    .hooks = hooks,
                    .stop = hooks->stop,
                    .command = command,
                    .started_s = ht_clock_s(),
                    .started_unix_s = ht_clock_unix_s()};
    snprintf(run->id, sizeof run->id, "%016llx", (unsigned long long)ht_random_unique());
    HT_TRY(ht_stop_check(run->stop, err));
    return ht_journal_open(run, &run->journal, err);
}

void ht_run_end(ht_run *run, cJSON *result, const ht_error *err) {
    ht_journal_close(run->journal, result, err);
    ht_notices_free(&run->notices);
}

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
    return (ht_stop){.deadline_s = run->started_s + run->options->budget_s, .parent = run->stop};
}

ht_serving ht_run_serving(const ht_run *run) {
    return (ht_serving){(size_t)run->options->batch, (size_t)run->options->concurrency};
}
