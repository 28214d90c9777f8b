/* What the guided strategy makes of the trials so far. A score is the objective at the fractional
 * ef that meets the limits exactly, in units of log QPS. A worth is a score less the loss that
 * comes of ef being a whole number within its range. */
#ifndef HT_SEARCH_SURROGATE_H
#define HT_SEARCH_SURROGATE_H

#include "search/gaussian_process.h"
#include "search/session.h"

typedef struct {
    const ht_session *session;
    ht_gp score;
    ht_gp ef, trial_s, build_s, bytes; /* logarithms */
    double noise;                      /* of a trial's score */
    double spent_s;
} ht_surrogate;

void ht_surrogate_fit(ht_surrogate *surrogate, const ht_session *session);

double ht_surrogate_rounding_loss(const ht_surrogate *surrogate, double exact_ef);
/* Of a trial that was probed. */
double ht_surrogate_utility(const ht_surrogate *surrogate, const ht_trial_record *record);
/* How little a score so far below the best says about the peak, as a standard deviation. */
double ht_surrogate_outlier_sd(double below_best);
/* The chance that a build stays within the limits on its time and size. */
double ht_surrogate_chance_to_fit(const ht_surrogate *surrogate, ht_graph_params params);

#endif
