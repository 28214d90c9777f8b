/* The guided strategy's surrogate model: Gaussian processes fitted to the trials so far.
 *
 * The objective jumps whenever the boundary passes a whole ef, which a smooth model cannot follow.
 * So the model is of the score, the objective at the fractional ef* that meets the limits exactly,
 * and rounding is charged separately. All three are in units of log QPS:
 *
 *     score   = objective(ef) + slope log(ef* / ef)
 *     loss    = |slope log(ef' / ef*)|, where ef' is the whole ef in range that would be used
 *     utility = predicted score - loss - size penalty
 *
 * The objective is log QPS, or -log(1 - recall) / 1.5 when recall is maximised, and `slope` is its
 * derivative by log ef. */
#ifndef HT_SEARCH_SURROGATE_H
#define HT_SEARCH_SURROGATE_H

#include "search/gaussian_process.h"
#include "search/session.h"

typedef struct {
    const ht_session *session;
    ht_gp score;
    ht_gp ef, trial_s, build_s, bytes; /* logarithms */
    double noise;                      /* the standard deviation of a trial's score */
    double spent_s;
} ht_surrogate;

void ht_surrogate_fit(ht_surrogate *surrogate, const ht_session *session);

double ht_surrogate_rounding_loss(const ht_surrogate *surrogate, double exact_ef);
/* Small beside the noise: it only breaks ties, in favour of the smaller and quicker build. */
double ht_surrogate_size_penalty(const ht_surrogate *surrogate, ht_graph_params params);
/* -INFINITY for a trial that was not probed. */
double ht_surrogate_utility(const ht_surrogate *surrogate, const ht_trial_record *record);
/* Extra noise for a score far below the best, so that it does not bend the fit at the peak. */
double ht_surrogate_outlier_sd(double below_best);
/* The chance that a build stays within the limits on its time and size. */
double ht_surrogate_chance_to_fit(const ht_surrogate *surrogate, ht_graph_params params);

#endif
