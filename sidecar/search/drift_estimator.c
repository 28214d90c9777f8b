#include "search/drift_estimator.h"

#include <math.h>

/* Choices, not fits. MEMORY_S is also the correlation time of a replay's drift. */
#define MEMORY_S 60
/* The machine is steady once an sd below SLIGHT_DRIFT is this probable. */
#define STEADY_PROBABILITY 0.7
#define SLIGHT_DRIFT 0.011
#define LEAST_VARIANCE 1e-6

static const double drift_sds[HT_DRIFT_MODELS] = {0, 0.003, 0.01, 0.03, 0.07, 0.12, 0.17, 0.25};

static void update(ht_drift_filter *f, double drift_variance, double decay, double speed,
                   double noise) {
    f->offset *= decay;
    f->covariance *= decay;
    f->offset_variance = decay * decay * f->offset_variance + (1 - decay * decay) * drift_variance;
    double of_level = f->level_variance + f->covariance,
           of_offset = f->offset_variance + f->covariance;
    double variance = of_level + of_offset + noise, innovation = speed - f->level - f->offset;
    f->likelihood -= (innovation * innovation / variance + log(variance)) / 2;
    f->level += of_level / variance * innovation;
    f->offset += of_offset / variance * innovation;
    f->level_variance -= of_level * of_level / variance;
    f->offset_variance -= of_offset * of_offset / variance;
    f->covariance -= of_level * of_offset / variance;
}

double ht_drift_estimator_timing_se(const ht_drift_estimator *estimator, size_t turns) {
    return sqrt(estimator->turn_squares / estimator->turn_freedom / (double)turns + LEAST_VARIANCE);
}

void ht_drift_estimator_add(ht_drift_estimator *estimator, double now_s, const ht_timed *timed) {
    double turns = (double)timed->turns, speed = log(timed->speed.qps);
    /* One timing has too few turns to know its own error, so their spread is pooled. */
    estimator->turn_squares += timed->qps_se * timed->qps_se * turns * (turns - 1);
    estimator->turn_freedom += turns - 1;
    double noise = pow(ht_drift_estimator_timing_se(estimator, timed->turns), 2);
    double decay = exp((estimator->latest_s - now_s) / MEMORY_S);
    for (size_t i = 0; i < HT_DRIFT_MODELS; i++) {
        double drift_variance = drift_sds[i] * drift_sds[i];
        if (estimator->count == 0)
            estimator->filters[i] = (ht_drift_filter){
                speed, 0, drift_variance + noise, drift_variance, -drift_variance, 0};
        else
            update(&estimator->filters[i], drift_variance, decay, speed, noise);
    }
    if (estimator->count++ == 0)
        estimator->first_s = now_s;
    estimator->latest_s = now_s;
}

ht_long_run_speed ht_drift_estimator_long_run(const ht_drift_estimator *estimator) {
    double most = -INFINITY, total = 0, slight = 0, sum = 0, squares = 0;
    for (size_t i = 0; i < HT_DRIFT_MODELS; i++)
        most = fmax(most, estimator->filters[i].likelihood);
    for (size_t i = 0; i < HT_DRIFT_MODELS; i++) {
        const ht_drift_filter *f = &estimator->filters[i];
        double weight = exp(f->likelihood - most);
        total += weight;
        slight += drift_sds[i] < SLIGHT_DRIFT ? weight : 0;
        sum += weight * f->level;
        squares += weight * (f->level_variance + f->level * f->level);
    }
    double level = sum / total;
    return (ht_long_run_speed){level, sqrt(fmax(0, squares / total - level * level)),
                               slight / total > STEADY_PROBABILITY};
}
