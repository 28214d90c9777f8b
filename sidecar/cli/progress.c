#include "cli/progress.h"

#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/log.h"
#include "common/memory.h"
#include "common/units.h"
#include "index/spec.h"

#define BAR_CELLS 14
#define REDRAW_S 0.25

struct ht_progress {
    bool has_bar;
    double started_s;
    const ht_stop *job_stop;
    ht_stop ticker_stop;
    pthread_t ticker;
    pthread_mutex_t lock; /* of what follows */
    char doing[160], best[96];
    double done;
};

static void draw(ht_progress *self) {
    struct winsize window;
    size_t width =
        ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 0 ? window.ws_col : 80;
    char bar[BAR_CELLS + 1] = "", line[400];
    double elapsed_s = floor(ht_clock_s() - self->started_s);
    bool stopping = ht_stop_check(self->job_stop, NULL) != HT_OK;
    pthread_mutex_lock(&self->lock);
    for (int cell = 0; cell < BAR_CELLS; cell++)
        bar[cell] = cell + 0.5 < self->done * BAR_CELLS ? '#' : '-';
    snprintf(line, sizeof line, "[%s] %.0f:%02.0f %s%s", bar, floor(elapsed_s / 60),
             fmod(elapsed_s, 60), self->best, stopping ? "Cleaning up" : self->doing);
    bool begun = *self->doing;
    pthread_mutex_unlock(&self->lock);
    ht_text_copy(line, HT_MIN(sizeof line, width), line);
    if (begun)
        ht_log_status(line);
}

static void *tick(void *argument) {
    ht_progress *self = argument;
    while (ht_sleep(REDRAW_S, &self->ticker_stop, NULL) == HT_OK)
        draw(self);
    return NULL;
}

static void on_step(void *context, const char *doing, double done) {
    ht_progress *self = context;
    if (!self->has_bar) {
        ht_log(HT_LOG_INFO, "%s", doing);
        return;
    }
    pthread_mutex_lock(&self->lock);
    ht_text_copy(self->doing, sizeof self->doing, doing);
    self->done = fmax(self->done, done);
    pthread_mutex_unlock(&self->lock);
    draw(self);
}

static void log_trial(const ht_trial *trial, bool is_best) {
    const ht_point *point = &trial->point;
    ht_text line = {0};
    ht_text_add(&line, "  %s", ht_graph_show(trial->params).text);
    if (point->ef > 0)
        ht_text_add(&line, " ef=%d", point->ef);
    if (point->ef > 0 && !isnan(point->recall))
        ht_text_add(&line, ", recall %.4f", point->recall);
    if (point->ef > 0 && !isnan(point->ranking_qps))
        ht_text_add(&line, ", %s QPS in batches", ht_show_count(point->ranking_qps).text);
    if (trial->state != HT_TRIAL_PRUNED)
        ht_text_add(&line, ", built in %s", ht_show_duration(trial->build.build_s).text);
    if (trial->broken)
        ht_text_add(&line, ": %s %s", trial->state == HT_TRIAL_PRUNED ? "pruned by" : "breaks",
                    trial->broken);
    ht_log(HT_LOG_INFO, "%s%s", line.data, is_best ? ": best so far" : "");
    ht_text_free(&line);
}

static void on_trial(void *context, const ht_trial *trial, const ht_trial *best) {
    ht_progress *self = context;
    if (!self->has_bar) {
        log_trial(trial, best && ht_graph_equal(best->params, trial->params));
    } else if (best) {
        pthread_mutex_lock(&self->lock);
        snprintf(self->best, sizeof self->best, "best M=%d efC=%d ef=%d | ", best->params.m,
                 best->params.efc, best->point.ef);
        pthread_mutex_unlock(&self->lock);
    }
}

ht_progress *ht_progress_start(ht_job_hooks *hooks) {
    ht_progress *self = ht_alloc(1, sizeof *self);
    const char *terminal = getenv("TERM");
    pthread_mutex_init(&self->lock, NULL);
    self->started_s = ht_clock_s();
    self->job_stop = hooks->stop;
    if (isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0))
        self->has_bar = pthread_create(&self->ticker, NULL, tick, self) == 0;
    hooks->context = self;
    hooks->step = on_step;
    hooks->trial = on_trial;
    return self;
}

void ht_progress_end(ht_progress *progress) {
    if (!progress)
        return;
    if (progress->has_bar) {
        atomic_store(&progress->ticker_stop.requested, true);
        pthread_join(progress->ticker, NULL);
        ht_log_status("");
    }
    pthread_mutex_destroy(&progress->lock);
    free(progress);
}
