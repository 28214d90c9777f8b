#include "search/pace.h"

#include <math.h>

#include "common/memory.h"

#define SLIGHT_DRIFT 0.011
#define STEADY_BELIEF 0.7
#define LEAST_VARIANCE 1e-6

/* Every pairing is a theory, and counts as far as it explains the timings. */
static const double spreads[] = {0, 0.003, 0.01, 0.03, 0.07, 0.12, 0.17, 0.25};
static const double memories_s[] = {3, 20, 60, 120};
_Static_assert(HT_COUNT(spreads) * HT_COUNT(memories_s) == HT_PACE_THEORIES, "one filter each");

static double spread_of(size_t theory) {
    return spreads[theory % HT_COUNT(spreads)];
}

static void update(ht_pace_filter *f, double drift, double kept, double speed, double noise) {
    f->mood *= kept;
    f->covariance *= kept;
    f->mood_variance = kept * kept * f->mood_variance + (1 - kept * kept) * drift;
    double of_level = f->level_variance + f->covariance, of_mood = f->mood_variance + f->covariance;
    double variance = of_level + of_mood + noise, surprise = speed - f->level - f->mood;
    f->likelihood -= (surprise * surprise / variance + log(variance)) / 2;
    f->level += of_level / variance * surprise;
    f->mood += of_mood / variance * surprise;
    f->level_variance -= of_level * of_level / variance;
    f->mood_variance -= of_mood * of_mood / variance;
    f->covariance -= of_level * of_mood / variance;
}

double ht_pace_timing_se(const ht_pace *pace, size_t turns) {
    return sqrt(pace->turn_squares / pace->turn_freedom / (double)turns + LEAST_VARIANCE);
}

void ht_pace_add(ht_pace *pace, double now_s, const ht_timed *timed) {
    double turns = (double)timed->turns, speed = log(timed->speed.qps);
    /* One timing has too few turns to know its own error, so their spread is pooled. */
    pace->turn_squares += timed->qps_se * timed->qps_se * turns * (turns - 1);
    pace->turn_freedom += turns - 1;
    double noise = pow(ht_pace_timing_se(pace, timed->turns), 2);
    for (size_t i = 0; i < HT_PACE_THEORIES; i++) {
        double drift = spread_of(i) * spread_of(i);
        double kept = exp((pace->latest_s - now_s) / memories_s[i / HT_COUNT(spreads)]);
        if (pace->count == 0)
            pace->filters[i] = (ht_pace_filter){speed, 0, drift + noise, drift, -drift, 0};
        else
            update(&pace->filters[i], drift, kept, speed, noise);
    }
    if (pace->count++ == 0)
        pace->first_s = now_s;
    pace->latest_s = now_s;
}

ht_pace_estimate ht_pace_estimated(const ht_pace *pace) {
    double most = -INFINITY, total = 0, slight = 0, sum = 0, squares = 0;
    for (size_t i = 0; i < HT_PACE_THEORIES; i++)
        most = fmax(most, pace->filters[i].likelihood);
    for (size_t i = 0; i < HT_PACE_THEORIES; i++) {
        const ht_pace_filter *f = &pace->filters[i];
        double weight = exp(f->likelihood - most);
        total += weight;
        slight += spread_of(i) < SLIGHT_DRIFT ? weight : 0;
        sum += weight * f->level;
        squares += weight * (f->level_variance + f->level * f->level);
    }
    double level = sum / total;
    return (ht_pace_estimate){level, sqrt(fmax(0, squares / total - level * level)),
                              slight / total > STEADY_BELIEF};
}
